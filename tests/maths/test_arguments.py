"""What every public function promises about its arguments and its documentation."""

import doctest
import inspect
import itertools
import pkgutil

import numpy as np
import pytest
from one_block import gaussian

from tddlib import maths

RNG = np.random.default_rng(0)
H, A, SAMPLES = gaussian(RNG, 3, 4), gaussian(RNG, 4, 3), gaussian(RNG, 2, 3, 4)
SNR, SHARE, EACH = np.array([2.0, 5, 9]), np.array([0.1, 0.2, 0.3]), np.array([1.0, 2, 3])
GAIN, POWER = np.array([1 + 1j, 2, -1j]), np.array([20.0, 30, 40])
PILOTS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1]], dtype=complex)
SERVED = np.array([2, 0])

# The arguments for one block, in order; and the names of those that take leading axes.
CALLS = {
    "chi": ([H, EACH, SERVED], "h_hat selected"),
    "effective_channel": ([H, A, SNR], "channel precoder"),
    "effective_noise": ([GAIN, POWER], "all"),
    "equal_users_rate": ([EACH, SNR, SHARE, EACH, SHARE], "all"),
    "error_variance": ([SNR, EACH], "all"),
    "forward_pilots": ([2, 3], ""),
    "gain_and_power": ([H @ A], "effective"),
    "held_out_rate": ([GAIN, POWER, GAIN / 2, EACH], "all"),
    "kernel_moments": ([A[:, :2], H[:, :2], GAIN, POWER], ""),
    "known_gain_rate": ([GAIN, POWER], "all"),
    "mmse_estimate": ([gaussian(RNG, 5, 4), PILOTS, SNR], "received"),
    "mod_svh_precoder": ([SAMPLES, SNR, EACH, 4, A], "channels start"),
    "mod_svh_step": ([SAMPLES, A, SNR, EACH], "channels precoder"),
    "mr_precoder": ([H], "h_hat"),
    "net_rate": ([SNR, POWER, EACH, EACH, EACH, EACH], "all"),
    "optimal_powers": ([4, SNR, SHARE, EACH], "forward_snr error_variance weights"),
    "plug_in_rate": ([GAIN, EACH], "all"),
    "rank_users": ([H, EACH, SHARE], "h_hat"),
    "reverse_link": ([H, gaussian(RNG, 3, 5), SNR, gaussian(RNG, 4, 5)], "channel sent noise"),
    "reverse_pilots": ([4, 3], ""),
    "rzf_precoder": ([H, SNR, SHARE], "h_hat"),
    "svh_precoder": ([H, SNR, EACH], "h_hat"),
    "svh_step": ([H, A, SNR, EACH], "channel precoder"),
    "zf_precoder": ([H, EACH, SERVED], "h_hat selected"),
    "zf_rate": ([SNR, SHARE, EACH, SHARE, EACH], "all"),
}
every_function = pytest.mark.parametrize("name", maths.__all__)


def arguments(name):
    names = inspect.signature(getattr(maths, name)).parameters
    return {key: np.array(value) for key, value in zip(names, CALLS[name][0], strict=False)}


def batched(name):
    return list(arguments(name)) if CALLS[name][1] == "all" else CALLS[name][1].split()


def call(name, **changes):
    result = getattr(maths, name)(**arguments(name) | changes)
    return np.stack(result, axis=-1) if isinstance(result, tuple) else result


def varied(value, blocks):
    """Another value for each block."""
    rng, copies = np.random.default_rng(1), np.broadcast_to(value, blocks + value.shape)
    if value.dtype.kind == "i":
        return rng.permuted(copies, axis=-1)
    return copies * rng.uniform(0.7, 1.3, copies.shape)


@pytest.mark.parametrize("blocks", [(0,), (1,), (3,), (70,), (2, 3)], ids=str)
@pytest.mark.parametrize("name", [name for name in maths.__all__ if CALLS[name][1]])
def test_a_batch_is_its_blocks_one_by_one(name, blocks):
    for keys in {tuple(batched(name)), *((key,) for key in batched(name))}:
        many = {key: varied(arguments(name)[key], blocks) for key in keys}
        whole = call(name, **many)
        assert whole.shape == blocks + call(name).shape
        for at in list(np.ndindex(blocks))[-6:]:
            assert np.allclose(whole[at], call(name, **{key: many[key][at] for key in keys}))


@pytest.mark.parametrize("name", [name for name in maths.__all__ if len(batched(name)) > 1])
def test_leading_axes_broadcast_or_are_refused(name):
    for first, second in itertools.combinations(batched(name), 2):
        rows, columns = (
            varied(arguments(name)[first], (2, 1)),
            varied(arguments(name)[second], (5,)),
        )
        whole = call(name, **{first: rows, second: columns})
        assert np.allclose(whole[1, 3], call(name, **{first: rows[1, 0], second: columns[3]}))
        with pytest.raises(ValueError, match="do not broadcast"):
            call(name, **{first: rows[:, 0], second: columns})


def single(value):
    return value.astype({"c": np.complex64, "f": np.float32, "i": np.int16}[value.dtype.kind])


def strided(value):
    return np.stack([value, value], axis=-1)[..., 0]


def read_only(value):
    value.flags.writeable = False
    return value


FORMS = {
    "lists": np.ndarray.tolist,
    "real": lambda value: value.real,
    "single": single,
    "strided": strided,
    "column-major": lambda value: value.copy(order="F"),
    "read-only": read_only,
}


@pytest.mark.parametrize("form", FORMS)
@every_function
def test_the_form_of_the_numbers_changes_nothing(name, form):
    usual = arguments(name)
    given = {key: FORMS[form](value) for key, value in arguments(name).items()}
    plain = {key: np.array(given[key], usual[key].dtype, order="C") for key in given}
    result = call(name, **given)
    assert result.dtype in (np.float64, np.complex128, np.intp)
    assert np.allclose(result, call(name, **plain), rtol=1e-10, atol=1e-12)


@every_function
def test_arguments_are_neither_changed_nor_handed_back(name):
    given = arguments(name)
    result = getattr(maths, name)(**given)
    for key, value in arguments(name).items():
        assert np.array_equal(given[key], value)
        for part in result if isinstance(result, tuple) else [result]:
            assert not np.shares_memory(part, given[key])


@pytest.mark.parametrize("bad", [np.nan, np.inf, {}, "1"])
@every_function
def test_what_is_no_number_is_named(name, bad):
    for key, value in arguments(name).items():
        spoilt = value.astype(object)
        spoilt.flat[-1] = bad
        with pytest.raises(ValueError, match=f"^{key} "):
            call(name, **{key: spoilt.tolist()})


@every_function
def test_masked_entries_are_not_used(name):
    for key, value in arguments(name).items():
        with pytest.raises(ValueError, match=f"^{key} has masked"):
            call(name, **{key: np.ma.array(value, mask=True)})


@every_function
def test_a_wrong_shape_is_named(name):
    for key, value in arguments(name).items():
        with pytest.raises(ValueError, match=key):
            call(name, **{key: np.ones(7, dtype=value.dtype)})


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name in maths.__all__ for key in arguments(name) if key.endswith("snr")],
)
def test_a_negative_snr_is_taken_for_decibels(name, key):
    with pytest.raises(ValueError, match=f"{key} holds -10.*It is linear"):
        call(name, **{key: [10, 0, -10]})


@pytest.mark.parametrize(
    ("name", "key"),
    [("effective_channel", "precoder"), ("svh_step", "precoder"), ("mod_svh_precoder", "start")],
)
def test_a_transposed_precoder_is_named(name, key):
    with pytest.raises(ValueError, match=rf"{key} has shape \(3, 4\)"):
        call(name, **{key: A.T})


@every_function
def test_the_docstring_has_an_example_of_the_function(name):
    examples = doctest.DocTestParser().get_examples(getattr(maths, name).__doc__)
    assert any(f"{name}(" in example.source for example in examples)
    assert any(example.want for example in examples)


def test_the_examples_in_the_docstrings_are_true():
    parts = pkgutil.iter_modules(maths.__path__, "tddlib.maths.")
    modules = [maths, *(pkgutil.resolve_name(part.name) for part in parts)]
    results = [doctest.testmod(module) for module in modules]
    assert not any(result.failed for result in results)
    assert sum(result.attempted for result in results) > len(maths.__all__)
