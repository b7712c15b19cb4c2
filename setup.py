"""The one compiled extension. It is optional: without a C compiler, NumPy does its work."""

from setuptools import Extension, setup

program = Extension(
    "vkflow.spectral._program",
    ["vkflow/spectral/_program.c"],
    depends=["vkflow/spectral/_kernels.h"],
    extra_compile_args=["-O3", "-ffp-contract=fast"],
    optional=True,
)
setup(ext_modules=[program])
