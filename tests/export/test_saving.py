import errno

import pytest

from made_futures import three_futures
from posecast import InputError, load, save

FUTURES = three_futures(0.2)


@pytest.mark.parametrize("name", ["A B.NPZ", "café <b>&.npz", "-x: y%d.npz"])
def test_the_file_has_exactly_the_name_asked(tmp_path, name):
    save(FUTURES, str(tmp_path / name))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert load(tmp_path / name).now == 4.2


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.fbx", {}, r"end it in \.npz, \.glb"),
        ("missing/a.npz", {}, "no folder"),
        ("a" * 300 + ".npz", {}, "cannot be written"),
        ("a.bvh", {"future": 3}, "no future 3"),
        ("a.bvh", {"future": 0.5}, "no future 0.5"),
        ("a.obj", {"time": 1.0}, "outside"),
        ("a.obj", {"time": float("nan")}, "outside"),
    ],
)
def test_a_wrong_request_is_explained_and_writes_nothing(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        save(FUTURES, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left on device"), InputError)],
)
def test_a_failure_half_way_keeps_the_old_file(tmp_path, failure, raised):
    def fail_after_a_frame(share, words):
        if share > 0:
            raise failure

    (target := tmp_path / "a.mp4").write_text("old")
    with pytest.raises(raised):
        save(FUTURES, target, progress=fail_after_a_frame)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"
