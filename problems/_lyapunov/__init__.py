"""The search for Lyapunov functions, and their exact proof."""
