"""The elimination kernel by itself."""

from .cases import KERNEL_CASES, factorise, truncation_of


class Kernel:
    params = (list(KERNEL_CASES),)
    param_names = ("lattice",)
    rounds = 1
    repeat = (3, 7, 5.0)
    warmup_time = 0

    def setup(self, lattice: str) -> None:
        self.truncation = truncation_of(*KERNEL_CASES[lattice])
        factorise(truncation_of(KERNEL_CASES[lattice][0]))

    def time_factorise(self, _: str) -> None:
        factorise(self.truncation)

    def peakmem_factorise(self, _: str) -> None:
        factorise(self.truncation)
