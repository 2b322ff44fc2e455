"""The most that posecast reads. docs/formats.md states the same figures."""

MAX_BYTES = 2 * 1024**3
MAX_SECONDS = 30 * 60
MAX_CLIP_SIDE = 8192
MAX_CLIP_PIXELS = 8192 * 4320
MAX_PHOTO_PIXELS = 200_000_000
