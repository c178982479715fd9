# Sourced by the other tools. Everything here writes to standard error only.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
venv=$build/venv

# The interpreter that GNU Radio is built for.
python=/usr/bin/python3
if [[ -x ${CONDA_PREFIX:-/nowhere}/bin/gnuradio-config-info ]]; then
    python=$CONDA_PREFIX/bin/python3
    export CMAKE_PREFIX_PATH=$CONDA_PREFIX${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
elif [[ ! -x $python ]]; then
    python=python3
fi

export PYTHONPATH=$build/site${PYTHONPATH:+:$PYTHONPATH}
export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}

uses_apt() {
    [[ $python == /usr/bin/python3 ]] && command -v dpkg-query >/dev/null && command -v apt-get >/dev/null
}

# install_packages LIST: install the missing Debian packages of tools/packages/LIST.txt.
# Where apt is not the way, name them and go on. Extras that apt does not offer are left out.
install_packages() {
    local package packages missing=() offered=() sudo=()
    packages=$(grep -v '^#' "$root/tools/packages/$1.txt")
    if ! uses_apt; then
        echo "Nothing is installed for you without apt. $(head -n 1 "$root/tools/packages/$1.txt" | cut -c 3-)" >&2
        echo "Install your system's own of these Debian packages:" $packages >&2
        return 0
    fi
    for package in $packages; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    # gnuradio needs some terminal, and apt's own choice brings fifty GNOME packages.
    if [[ " ${missing[*]} " == *" gnuradio "* ]] && ! command -v x-terminal-emulator >/dev/null; then
        missing+=(xterm)
    fi
    ((EUID == 0)) || sudo=(sudo)
    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
        return 1
    fi
    echo "Installing Debian packages: ${missing[*]}" >&2
    # One unreachable source need not matter: the install says if it does.
    "${sudo[@]}" apt-get update -qq >&2 </dev/null || true
    if [[ $1 == extras ]]; then
        for package in "${missing[@]}"; do
            apt-cache show "$package" 2>/dev/null | grep '^Filename' >/dev/null && offered+=("$package")
        done
        missing=("${offered[@]}")
    fi
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 \
        install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# logged COMMAND...: run it silently, but show the end of its output if it fails.
logged() {
    local output
    output=$("$@" 2>&1 </dev/null) && return
    printf '%s\nFailed: %s\n' "$(tail -n 60 <<<"$output")" "$*" >&2
    return 1
}

# Let builds in different folders reuse each other's work. Needs ccache.
share_compiled_objects() {
    export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=/ CCACHE_NOHASHDIR=1
    export CXX=${CXX:-c++} # pip would call the same compiler by another name
}

is_built() {
    [[ -e $build/built && -z $(cd "$root" && find CMakeLists.txt apps cmake include lib tools/packages \
        benchmarks python/gnss_integrity/{bindings,CMakeLists.txt} \
        -newer "$build/built" -not -name '*.py' -not -path '*__pycache__*' -print -quit) ]] || return 1
    local entry
    for entry in "$root"/python/gnss_integrity/[a-z]*; do
        [[ $entry == */bindings || -e $build/site/gnuradio/gnss_integrity/${entry##*/} ]] || return 1
    done
}

build_module() {
    is_built && return
    mkdir -p "$build"
    (
        flock 9
        is_built && exit
        install_packages run
        install_packages extras || echo "Going on without them." >&2
        echo "Building gr-gnss_integrity in $build" >&2
        touch "$build/building"
        logged cmake -S "$root" -B "$build" -G Ninja
        logged cmake --build "$build" -j "$(nproc)"
        # Saves a third of the start where Python is told not to write bytecode itself.
        "$python" -m compileall -q "$build"/site/gnuradio/gnss_integrity/* >/dev/null || true
        mv "$build/building" "$build/built"
    ) 9>"$build/lock"
}

# build_target NAME: build a target that the product itself does not need.
build_target() {
    logged flock "$build/lock" cmake --build "$build" -j "$(nproc)" --target "$1"
}

# Test tools and optional extras go in a venv over the system's packages. numpy is held at
# the system's version, because GNU Radio is compiled against it.
make_venv() {
    local wanted=$root/tools/packages/pip.txt
    cmp -s "$wanted" "$venv/installed.txt" && return
    echo "Installing into $venv:" $(grep -v '^#' "$wanted") >&2
    "$python" -m venv --system-site-packages "$venv" >&2
    "$venv/bin/pip" install --quiet -r "$wanted" \
        "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')" >&2
    cp "$wanted" "$venv/installed.txt"
}
