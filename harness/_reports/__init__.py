"""Tables, figures and the report page, made from result rows."""
