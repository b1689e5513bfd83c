import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave

torch = pytest.importorskip("torch")
proxy_tensor = pytest.importorskip("torch.fx.experimental.proxy_tensor")
pytestmark = pytest.mark.filterwarnings("ignore::unweave.UnweaveWarning")


def snr(actual, expected):
    return 10 * torch.log10(expected.square().sum() / (actual - expected).square().sum())


def test_each_shape_gives_the_stems_of_the_numpy_call(sources, rate):
    stereo = np.float32([[0.9, 0.3], [0.3, 0.9]]) @ sources
    expected = unweave.separate(stereo.T, rate, backend="cpu").transpose(0, 2, 1)
    waveform = torch.from_numpy(stereo)
    assert_array_equal(unweave.torch.separate(waveform, rate), expected)
    assert_array_equal(unweave.torch.separate(waveform[None], rate), expected[None])
    mono = unweave.separate(stereo[0], rate, backend="cpu")
    assert_array_equal(unweave.torch.separate(waveform[0], rate), mono)
    assert_array_equal(unweave.torch.separate(waveform[:1], rate), mono[:, None])
    assert_array_equal(unweave.torch.separate(waveform, rate, channels=0), mono[:, None])


def test_a_padded_batch_takes_collated_rates_and_lengths(mixture):
    batch = torch.from_numpy(mixture).repeat(3, 1, 1)
    batch[1, :, 9000:] = float("nan")
    rates, lengths = torch.tensor([8000, 8000, 16000]), torch.tensor([16000, 9000, 300])
    found = unweave.torch.separate_with_details(batch, rates, lengths, sources=torch.tensor(3))
    assert found.stems.shape == (3, 3, 1, 16000)
    assert found.names == ["source_1", "source_2", "source_3"]
    for i, length in enumerate(lengths):
        alone = unweave.separate_with_details(mixture[:length], rates[i], sources=3, backend="cpu")
        assert_array_equal(found.stems[i, :, 0, :length], alone.stems)
        assert not found.stems[i, :, :, length:].any()
        assert found.confidence[i] == pytest.approx(alone.confidence, abs=0.002)


def test_the_numpy_calls_take_collated_rates_too(mixture, rate):
    stems = unweave.separate([mixture, mixture], torch.tensor([rate, rate]), method="hpss")
    assert_array_equal(stems[1], unweave.separate(mixture, torch.tensor([rate]), method="hpss"))


def test_types_strides_and_gradients_make_no_difference(mixture, rate):
    waveform = torch.from_numpy(mixture)
    expected = unweave.torch.separate(waveform, rate, method="hpss")
    spaced = torch.stack([waveform, waveform], 1).requires_grad_()[:, 0]
    for given, dtype, least in (
        (spaced, torch.float32, 200),
        (waveform.double(), torch.float64, 200),
        (waveform.bfloat16(), torch.bfloat16, 35),
        ((waveform * 32768).round().short(), torch.float32, 60),
    ):
        stems = unweave.torch.separate(given, rate, method="hpss")
        assert stems.dtype == dtype
        assert snr(stems.float(), expected) > least


def test_counted_sources_leave_no_empty_stems(sources, rate):
    panned = torch.tensor([[0.95, 0.3], [0.3, 0.95]]) @ torch.from_numpy(sources)
    stems = unweave.torch.separate(panned, rate, sources="auto")
    assert stems.shape == (2, 2, 16000)
    assert snr(stems.sum(0), panned) > 100


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        ((4, 900), {"lengths": [900] * 4}, r"waveforms\[:, None\]"),
        ((900, 2), {}, "time as their last axis"),
        ((1, 1, 1, 900), {}, r"\(B, C, T\)"),
        ((0, 1, 900), {}, "must not be empty"),
        ((2, 1, 900), {"lengths": [900, 901]}, "clip 1: its length"),
        ((2, 1, 900), {"lengths": [1.0, 1.0]}, "relative ones"),
        ((900,), {"backend": "cuda"}, "cannot work on tensors on cpu"),
        ((900,), {"channels": 1}, "channels asks for channel 1"),
    ],
)
def test_a_wrong_call_names_the_cause(shape, arguments, message):
    with pytest.raises(unweave.Error, match=message):
        unweave.torch.separate(torch.ones(shape), 8000, **arguments)


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore::DeprecationWarning")
def test_what_would_silently_go_wrong_is_refused(sources, rate):
    waveforms = torch.from_numpy(sources)
    with pytest.raises(unweave.UsageError, match="relative ones"):
        unweave.torch.separate(waveforms[:, None], rate, torch.ones(2))
    with pytest.raises(unweave.UsageError, match="trace"):
        torch.jit.trace(unweave.torch.Separate(rate), waveforms)
    with pytest.raises(unweave.UsageError, match="relative ones"):
        unweave.torch.separate(waveforms[0], rate, torch.tensor(1.0))
    with pytest.raises(unweave.UsageError, match="trace"):
        proxy_tensor.make_fx(lambda clip: unweave.torch.separate(clip, rate))(waveforms)
    with pytest.raises(unweave.InputError, match="view_as_complex"):
        unweave.torch.istft(torch.view_as_real(unweave.torch.stft(waveforms)))
    loud = (waveforms * 8e4).half()
    with pytest.raises(unweave.InputError, match="float16"):
        unweave.torch.separate(loud, rate, method="pseudo-inverse", angles=[40, 45])


def test_stft_is_that_of_torch_and_istft_undoes_it(sources):
    waveforms = torch.from_numpy(sources).repeat(3, 1, 1)[..., :15_873]
    spectra = unweave.torch.stft(waveforms, window=512)
    theirs = torch.stft(
        waveforms[0], 512, window=torch.hann_window(512), pad_mode="constant", return_complex=True
    )
    assert spectra.shape == (3, *theirs.shape)
    assert_allclose(spectra[2], theirs, atol=1e-4)
    assert snr(unweave.torch.istft(spectra, length=15_873), waveforms) > 120
    assert_array_equal(
        unweave.torch.istft(1j * spectra[0].conj()), unweave.istft(1j * spectra[0].conj()).T
    )
    with pytest.raises(unweave.InputError, match="length"):
        unweave.torch.istft(spectra, length=10**14)


@pytest.mark.parametrize("settings", [{}, {"lags": 3, "shifts": 2, "sparsity": 0.1}])
def test_factorize_gives_the_factors_of_the_numpy_call(settings):
    generator = torch.Generator().manual_seed(0)
    matrices, weights = 1e4 * torch.rand(2, 2, 20, 30, generator=generator)
    weights[0, 3], matrices[0, 3] = 0, float("nan")
    start = torch.rand(20, 2, *[3] * ("lags" in settings), generator=generator)
    settings = settings | {"templates": start, "fix_templates": True, "record_costs": True}
    found = unweave.torch.factorize(matrices, 4, weights=weights, iterations=9, **settings)
    for i in range(2):
        expected = unweave.factorize(matrices[i], 4, weights=weights[i], iterations=9, **settings)
        assert_allclose(found.templates[i], expected.templates, rtol=1e-4)
        assert_allclose(found.activations[i], expected.activations, rtol=1e-4)
        assert_allclose(found.costs[i], expected.costs, rtol=1e-5)
        assert_array_equal(found.templates[i, :, :2], start)
    with pytest.raises(unweave.InputError, match="matrix 0: the matrix must be finite"):
        unweave.torch.factorize(matrices, 4)
    with pytest.raises(unweave.UsageError, match="components"):
        unweave.torch.factorize(weights, 10**9)


def test_a_module_passes_doubtful_clips_and_survives_pickling(mixture, rate):
    noise = torch.randn(16000, generator=torch.Generator().manual_seed(0))
    batch, lengths = torch.stack([torch.from_numpy(mixture), noise])[:, None], [16000, 12000]
    found = unweave.torch.separate_with_details(batch, rate, lengths)
    assert found.confidence[0] > found.confidence[1]
    between = float(found.confidence.mean())
    module = unweave.torch.Separate(
        rate, stem=-1, min_confidence=between, backend=unweave.Engine("cpu")
    )
    chosen = pickle.loads(pickle.dumps(module))(batch, lengths=lengths)
    assert_array_equal(chosen[0], found.stems[0, 1])
    assert_array_equal(chosen[1, 0], noise * (torch.arange(16000) < 12000))
    assert torch.nn.Sequential(module, torch.nn.Identity())(batch[0]).shape == (1, 16000)
    with pytest.raises(unweave.UsageError, match="speech, background"):
        unweave.torch.Separate(method="speech", stem="voice")


class NoisySpeech:
    def __init__(self, clean, transform):
        self.clean, self.transform = clean, transform

    def __len__(self):
        return 4

    def __getitem__(self, seed):
        noise = torch.randn(self.clean.shape, generator=torch.Generator().manual_seed(seed))
        return self.transform(self.clean + self.clean.std() * noise)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_loader_with_workers_cleans_a_batch(start):
    samples, rate = unweave.read_audio(
        "/usr/share/pocketsphinx/test/data/librivox/sense_and_sensibility_01_austen_64kb-0880.wav"
    )
    clean = torch.from_numpy(samples.reshape(1, -1))
    engine = unweave.Engine("cpu", threads=2)
    clips = NoisySpeech(
        clean, unweave.torch.Separate(rate, method="speech", stem="speech", backend=engine)
    )
    in_the_parent = clips[3]
    (batch,) = list(
        torch.utils.data.DataLoader(
            clips, 4, num_workers=2, multiprocessing_context=start, timeout=120
        )
    )
    assert_array_equal(batch[3], in_the_parent)
    assert min(snr(clip, clean) for clip in batch) > 4  # they came with 0 dB


def test_the_script_that_proves_a_server_takes_tensors():
    script = Path(__file__).parents[2] / "tools" / "prove_tensors.py"
    lines = subprocess.check_output([sys.executable, script, "cpu"], text=True).splitlines()
    assert [json.loads(line)["passed"] for line in lines] == [True] * 4


def test_guided_methods_take_tensors_and_agree_with_the_arrays():
    rng = np.random.default_rng(0)
    voices = rng.normal(0, 0.1, (2, 8000)).astype(np.float32)
    voices[0, 5000:] = voices[1, :3000] = 0
    room = np.stack([np.roll(voices[0], m) + np.roll(voices[1], -m) for m in range(3)])
    turns = [("ann", 0, 0.625), ("bob", 0.375, 1)]
    wanted = unweave.separate_speakers(room.T, 8000, turns, window=64)
    found = unweave.torch.separate_speakers(torch.from_numpy(room), 8000, turns, window=64)
    assert list(found) == ["ann", "bob"]
    np.testing.assert_allclose(found["bob"], wanted["bob"], atol=1e-5)
    batch = torch.from_numpy(np.stack([room, room]))
    found = unweave.torch.separate_speakers(batch, 8000, [turns[:1], turns], window=64)
    assert not found["bob"][0].any()
    np.testing.assert_allclose(found["bob"][1], wanted["bob"], atol=1e-5)

    wanted = unweave.refine(room.T, 8000, voices)
    found = unweave.torch.refine(batch, 8000, torch.from_numpy(np.stack([voices, voices])))
    assert list(found) == ["source_1", "source_2"]
    np.testing.assert_allclose(found["source_2"][1].T, wanted["source_2"], atol=1e-5)
    with pytest.raises(unweave.InputError, match="frames"):
        unweave.torch.refine(batch[0], 8000, {"ann": torch.zeros(7999)})
    with pytest.raises(unweave.InputError, match="its guide ann: channel 0"):
        unweave.torch.refine(batch[0], 8000, {"ann": torch.full((8000,), float("nan"))})
