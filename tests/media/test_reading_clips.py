import tracemalloc
from fractions import Fraction

import cv2
import numpy as np
import pytest
from PIL import Image

from made_media import card, mismatch, read_all, write_clip
from posecast.errors import InputError
from posecast.media import open_media

CARDS = [card(step) for step in range(8)]
TENTHS = np.arange(8) / 10


def assert_twin(path, times=TENTHS, pictures=CARDS):
    media = open_media(path)
    read_times, read = read_all(path)
    assert (media.kind, media.size) == ("clip", pictures[0].shape[1::-1])
    np.testing.assert_allclose(read_times, times, atol=1e-3)
    assert mismatch(read, pictures) < 4  # the next card is 8 away
    assert list(media.frames()) and media.warnings == []


@pytest.mark.parametrize(
    ("suffix", "codec", "pixels"),
    [
        ("mp4", "libx264", "yuv420p"),
        ("mp4", "libx264", "yuvj420p"),
        ("mov", "libx265", "yuv420p10le"),
        ("mov", "prores", "yuv422p10le"),
        ("webm", "libvpx-vp9", "yuv420p"),
        ("mp4", "libvpx-vp9", "yuv420p"),
        ("mkv", "libsvtav1", "yuv420p"),
        ("mkv", "libx264", "yuv420p"),
        ("avi", "libx264", "yuv420p"),
        ("avi", "mpeg4", "yuv420p"),
        ("avi", "mjpeg", "yuvj420p"),
        ("ts", "libx264", "yuv420p"),
    ],
)
def test_containers_and_codecs(tmp_path, suffix, codec, pixels):
    assert_twin(write_clip(tmp_path / f"clip.{suffix}", CARDS, codec=codec, pixels=pixels))


def test_a_gif_keeps_each_frames_delay(tmp_path):
    first, *rest = map(Image.fromarray, CARDS[:4])
    first.save(tmp_path / "clip.gif", save_all=True, append_images=rest, duration=[100, 300, 50, 100])
    assert_twin(tmp_path / "clip.gif", [0, 0.1, 0.4, 0.45], CARDS[:4])


@pytest.mark.parametrize("suffix", ["mov", "mkv"])
@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_rotation_and_mirror_metadata(tmp_path, suffix, turns, mirrored):
    stored = [np.rot90(picture[:, ::-1] if mirrored else picture, -turns) for picture in CARDS]

    def tag(stream):
        stream.set_display_rotation(90 * turns, hflip=mirrored)

    assert_twin(write_clip(tmp_path / f"clip.{suffix}", stored, prepare=tag))


@pytest.mark.parametrize(("stored", "aspect"), [((48, 64), Fraction(2)), ((96, 32), Fraction(1, 2))])
@pytest.mark.parametrize("turned", [False, True])
def test_pixels_are_made_square(tmp_path, stored, aspect, turned):
    def tag(stream):
        stream.codec_context.sample_aspect_ratio = aspect
        stream.set_display_rotation(90 * turned)

    squeezed = [cv2.resize(picture, stored, interpolation=cv2.INTER_AREA) for picture in CARDS]
    shown = [np.rot90(picture, turned) for picture in CARDS]
    assert_twin(write_clip(tmp_path / "clip.mp4", squeezed, prepare=tag), pictures=shown)


def test_odd_sizes(tmp_path):
    cards = [card(step, (97, 65)) for step in range(8)]
    assert_twin(write_clip(tmp_path / "clip.webm", cards, codec="libvpx-vp9"), pictures=cards)


@pytest.mark.parametrize("rate", [5, 24, Fraction(30000, 1001), 60, 240])
def test_frame_rates(tmp_path, rate):
    assert_twin(write_clip(tmp_path / "clip.mp4", CARDS, rate=rate), np.arange(8) / float(rate))


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_variable_rate(tmp_path, suffix):
    times = [0, 0.02, 0.05, 0.6, 0.63, 0.7, 1.5, 1.52]
    assert_twin(write_clip(tmp_path / f"clip.{suffix}", CARDS, times), times)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
@pytest.mark.parametrize("first", [0.5, 7.0, 3600.0])
def test_time_counts_from_the_first_frame(tmp_path, suffix, first):
    path = write_clip(tmp_path / f"clip.{suffix}", CARDS, first + TENTHS)
    assert_twin(path)
    assert open_media(path).duration == pytest.approx(0.8, abs=0.11)
    np.testing.assert_allclose(read_all(path, 0.3, 0.5)[0], [0.3, 0.4, 0.5], atol=1e-3)


def test_a_browser_recording_with_no_duration_and_1000_frames_a_second(tmp_path):
    path = write_clip(tmp_path / "clip.webm", CARDS, TENTHS, rate=1000, codec="libvpx", options={"live": "1"})
    assert open_media(path).duration is None
    assert_twin(path)
    np.testing.assert_allclose(read_all(path, 0.5)[0], TENTHS[5:], atol=1e-3)


@pytest.mark.parametrize("count", [1, 3])
def test_very_few_frames(tmp_path, count):
    assert_twin(write_clip(tmp_path / "clip.mp4", CARDS[:count]), TENTHS[:count], CARDS[:count])


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi", "ts"])
def test_a_window_holds_the_same_frames_as_the_whole(tmp_path, suffix):
    def short_groups(stream):
        stream.codec_context.gop_size = 7

    path = write_clip(tmp_path / f"clip.{suffix}", map(card, range(50)), prepare=short_groups)
    times, pictures = read_all(path)
    for first, last in ((0, 3), (13, 13), (14, 30), (45, 49)):
        window = read_all(path, times[first], times[last])
        assert (window[0] == times[first : last + 1]).all() and (window[1] == pictures[first : last + 1]).all()


def test_frames_are_thinned_and_shrunk_on_request(tmp_path):
    times, pictures = read_all(write_clip(tmp_path / "clip.mp4", CARDS), 0.0, None, 48, 0.25)
    assert times.tolist() == [0, 0.3, 0.6] and pictures.shape == (3, 32, 48, 3)


@pytest.mark.parametrize(
    ("window", "cause"),
    [((5.0,), "last frame is at 0.70"), ((0.31, 0.32), "No frame"), ((-1,), "start"), ((0.5, 0.2), "end")],
)
def test_a_window_with_no_frame(tmp_path, window, cause):
    with pytest.raises(InputError, match=cause):
        read_all(write_clip(tmp_path / "clip.mp4", CARDS), *window)


@pytest.mark.parametrize(
    ("suffix", "settings"),
    [
        ("mp4", {"options": {"movflags": "faststart"}}),
        ("mp4", {"options": {"movflags": "empty_moov", "frag_duration": "700000"}}),
        ("mkv", {}),
        ("webm", {"codec": "libvpx-vp9"}),
        ("avi", {"codec": "mjpeg", "pixels": "yuvj420p"}),
        ("gif", {"codec": "gif", "pixels": "rgb8"}),
    ],
)
def test_a_cut_off_clip_gives_what_can_be_read_and_a_warning(tmp_path, suffix, settings):
    grain = np.random.default_rng(0).integers(0, 15, (40, 64, 96, 1), np.uint8)  # so that frames outweigh headers
    path = write_clip(tmp_path / f"clip.{suffix}", [card(step) + grain[step] for step in range(40)], **settings)
    times, pictures = read_all(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    media = open_media(path)
    frames = list(media.frames())
    assert 12 < len(frames) < 35
    assert [frame.time for frame in frames[:12]] == times[:12].tolist()
    assert mismatch([frame.image for frame in frames[:12]], pictures[:12]) == 0
    assert len(media.warnings) == 1 and "cut off" in media.warnings[0]


def test_memory_does_not_grow_with_length(tmp_path):
    media = open_media(write_clip(tmp_path / "clip.mp4", map(card, range(600))))
    tracemalloc.start()
    count = sum(1 for _ in media.frames())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 600 and peak < 20 * CARDS[0].nbytes


@pytest.mark.parametrize("browser", ["chrome", "firefox"])
def test_real_browser_recordings(shared, browser):
    times, _ = read_all(shared / f"media/formats/{browser}_recorder_no_duration.webm", 0.0, None, 64)
    assert times[0] == 0 and 5 < 1 / np.median(np.diff(times)) < 65 and (np.diff(times) > 0).all()
