"""Rebuilds the figures of docs/accuracy.md: all of them, or the parts named."""

import sys

import day_counts
import weather
import wind
import withheld

PARTS = {part.__name__: part for part in (wind, withheld, day_counts, weather)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        print(f"\n# {name}", flush=True)
        PARTS[name].main()
