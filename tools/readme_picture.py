"""Takes the README's picture from the running page, with one of the project's own examples.

python tools/readme_picture.py [--out assets/page.png]
"""

import argparse
from pathlib import Path

from page_driver import EXAMPLES, ROOT, Visitor, chromium, started_app


def main() -> None:
    parser = argparse.ArgumentParser(description="Takes the README's picture from the running page.")
    parser.add_argument("--out", type=Path, default=ROOT / "assets" / "page.png")
    parser.add_argument("--example", default="walk.mp4", help="a file in assets/examples")
    parser.add_argument("--time", type=float, default=1.9, help="seconds after now")
    args = parser.parse_args()
    with started_app() as address, chromium() as browser:
        visitor = Visitor(browser, address, (1366, 740), device_scale_factor=1.25)
        with visitor.page.expect_response("**/extras") as film:
            visitor.upload(EXAMPLES / args.example)
        film.value.finished()
        visitor.slide("Time", args.time)
        visitor.slider("Time").blur()
        visitor.page.wait_for_selector(".pc-chart path.js-line")
        visitor.wait_until("!drawn.draft && Math.abs(drawn.frameTime - drawn.now - drawn.time) < 0.02")
        visitor.page.screenshot(path=args.out)
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
