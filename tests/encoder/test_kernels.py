import pytest

from mvrc import _core


def test_every_vector_kernel_equals_its_scalar_definition():
    levels = _core.check_kernels(200, False)
    if len(levels) < 2:
        pytest.skip("this CPU has no vector level")
    for level, kernels in levels.items():
        assert len(kernels) > 50
        assert [name for name, (matches, _) in kernels.items() if not matches] == [], level
