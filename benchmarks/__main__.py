"""Run every benchmark, or those whose names begin with an argument, one after another."""

import subprocess
import sys
from pathlib import Path


def main() -> int:
    sources = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [path.stem for path in sources if '"__main__"' in path.read_text(encoding="utf-8")]
    missed = []
    for name in names:
        if name.startswith(tuple(sys.argv[1:]) or ""):
            print(f"\n## {name}\n", flush=True)
            if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
                missed.append(name)
    print(f"\nTargets missed in: {', '.join(missed) or 'none'}")
    return bool(missed)


sys.exit(main())
