"""Every benchmark, one after the other: python tests/bench"""

import subprocess
import sys
from pathlib import Path

SCRIPTS = (
    "waits speed derived unseen published parallel quality vehicles rich_routes schedules structures designs"
)

if __name__ == "__main__":
    for name in SCRIPTS.split():
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
