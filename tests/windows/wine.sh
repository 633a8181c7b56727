#!/usr/bin/env bash
# Installs Homeroom in Windows' own Python under Wine, by the README's commands, and checks that the demo and
# tour.py give the same orders as on Linux. Run it with `make wine`.
#
# It needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32. What it fetches stays in build/wine.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
linux=$project/.venv/bin
work=${1:-$project/build/wine}
mkdir -p "$work" && cd "$work"

# Wine's own C library lacks functions that NumPy needs, so the one that comes with Python goes first.
export WINEPREFIX=$PWD/prefix WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b'
# Under Wine, Python starts only if its three streams are pipes or a terminal.
windows() { : | env -u PYTHONPATH -u PIP_CERT wine "$@" 2>&1 | tr -d '\r'; }

if [ ! -e ready ]; then
    micromamba create --quiet --yes --prefix "$PWD/python" --platform win-64 --channel conda-forge python=3.11
    # Windows does not tell lib from Lib.
    rm -rf python/lib
    # As Windows 7, which is Wine's default, Python misses the empty messages that wake joblib's workers.
    windows winecfg -v win10
    # Wheels written in Rust take their random numbers from a function that Wine 8 lacks.
    x86_64-w64-mingw32-gcc -shared -o prefix/drive_c/windows/system32/bcryptprimitives.dll -x c - -ladvapi32 <<'SOURCE'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) { return SystemFunction036(buffer, length); }
SOURCE
    touch ready
fi
# pip picks dependencies for the system that it runs on, so those of Windows alone are named.
"$linux/python" -m pip download --quiet --dest wheels --platform win_amd64 --python-version 3.11 --only-binary :all: \
    "$project" hatchling colorama tzdata

rm -rf clone && mkdir clone
git -C "$project" ls-files -z | tar -C "$project" --null --files-from - -c | tar -C clone -x
export WINEPATH=Z:${PWD//\//\\}\\python PIP_NO_INDEX=1 PIP_FIND_LINKS=Z:${PWD//\//\\}\\wheels
cd clone
sed -n '/^```bat$/,/^```$/{/^```/d;p}' README.md | while read -r command; do
    echo "> $command"
    windows cmd /c "$command" | tail -n 3
done
windows '.venv\Scripts\python.exe' 'tests\windows\tour.py' | tee ../on-windows.txt

"$linux/homeroom" demo --no-cache --out ../demo-on-linux >/dev/null 2>&1
"$linux/python" "$project/tests/windows/tour.py" | diff - ../on-windows.txt
diff results/demo/orders.csv ../demo-on-linux/orders.csv
echo "The demo and the tour give the same orders under Wine as on Linux."
