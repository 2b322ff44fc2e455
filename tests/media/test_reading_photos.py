import cv2
import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image, ImageOps

from made_media import card, mismatch
from posecast.media import open_media

CARD = card()
GREY = np.asarray(Image.fromarray(CARD).convert("L"))


def picture_in(path, longest_side=None):
    media = open_media(path)
    (frame,) = media.frames(longest_side=longest_side)
    assert (media.kind, frame.time, frame.image.dtype) == ("photo", 0, np.uint8)
    assert longest_side or media.size == frame.image.shape[1::-1]
    return frame.image


def save(picture, path, **settings):
    if path.suffix == ".heic":
        pillow_heif.from_pillow(picture).save(path, quality=95, **settings)
    else:
        picture.save(path, quality=95, **settings)
    return path


def exif_with(orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    return exif.tobytes()


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "heic", "avif", "gif", "bmp", "tiff"])
def test_each_format_gives_the_picture(tmp_path, suffix):
    path = tmp_path / f"photo.{suffix}"
    Image.fromarray(CARD).save(path) if suffix == "tiff" else save(Image.fromarray(CARD), path)
    assert mismatch(picture_in(path), CARD) < 3


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "heic", "avif"])
def test_all_eight_orientations_come_upright(tmp_path, suffix):
    for orientation in range(1, 9):
        stored = Image.fromarray(CARD)
        stored.info["exif"] = exif_with({6: 8, 8: 6}.get(orientation, orientation))  # the turn that undoes it
        path = save(ImageOps.exif_transpose(stored), tmp_path / f"{orientation}.{suffix}", exif=exif_with(orientation))
        assert mismatch(picture_in(path), CARD) < 3, orientation


@pytest.mark.parametrize("exif", [exif_with(0), exif_with(77), b"Exif\0\0garbage", exif_with(6)[:14]])
@pytest.mark.filterwarnings("ignore:Corrupt EXIF")
def test_broken_metadata_does_not_cost_the_picture(tmp_path, exif):
    assert mismatch(picture_in(save(Image.fromarray(CARD), tmp_path / "photo.jpg", exif=exif)), CARD) < 3


@pytest.mark.parametrize(("mode", "suffix"), [("CMYK", "jpg"), ("RGBA", "png"), ("RGBA", "webp"), ("RGBA", "avif")])
def test_colour_modes(tmp_path, mode, suffix):
    assert mismatch(picture_in(save(Image.fromarray(CARD).convert(mode), tmp_path / f"photo.{suffix}")), CARD) < 3


@pytest.mark.parametrize(
    ("name", "picture"),
    [
        ("grey.jpg", Image.fromarray(GREY)),
        ("alpha.png", Image.fromarray(GREY).convert("LA")),
        ("palette.png", Image.fromarray(GREY).convert("P")),
        ("16-bit.png", Image.fromarray(GREY.astype(np.uint16) * 257)),
        ("10-bit.heic", Image.fromarray(GREY.astype(np.uint16) * 257)),
    ],
)
def test_grey_modes(tmp_path, name, picture):
    assert mismatch(picture_in(save(picture, tmp_path / name)), np.dstack([GREY] * 3)) < 2


def test_16_bit_colour(tmp_path):

    cv2.imwrite(str(tmp_path / "deep.png"), CARD[..., ::-1].astype(np.uint16) * 257)
    assert mismatch(picture_in(tmp_path / "deep.png"), CARD) == 0


def test_what_is_transparent_shows_as_white(tmp_path):
    alpha = np.full(GREY.shape, 255, np.uint8)
    alpha[:, 48:] = 0
    picture = picture_in(save(Image.fromarray(np.dstack([CARD, alpha])), tmp_path / "cut-out.png"))
    assert (picture[:, :48] == CARD[:, :48]).all() and (picture[:, 48:] == 255).all()


def test_48_megapixels_are_shrunk_but_keep_their_size(tmp_path):
    path = save(Image.fromarray(CARD).resize((8496, 5664), Image.Resampling.NEAREST), tmp_path / "large.jpg")
    assert open_media(path).size == (8496, 5664)
    assert mismatch(picture_in(path, longest_side=96), CARD) < 3


def test_an_animation_that_is_read_as_a_photo_says_so(tmp_path):
    first, second = (Image.fromarray(card(step)) for step in (0, 3))
    path = save(first, tmp_path / "moving.webp", save_all=True, append_images=[second])
    assert "first frame" in open_media(path).warnings[0]
    assert mismatch(picture_in(path), CARD) < 3


def test_real_sideways_photos_come_upright(shared):
    for name in ("exif6_person.jpg", "iphone8_rotated_arrow.heic"):
        height, width, _ = picture_in(shared / "media/formats" / name, longest_side=200).shape
        assert height > width
