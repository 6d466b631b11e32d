import subprocess
import sys


def test_importing_skfed_imports_no_qt():
    code = (
        "import sys, skfed; [getattr(skfed, name) for name in skfed.__all__];"
        "assert not {'napari', 'qtpy', 'magicgui', 'PyQt6'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
