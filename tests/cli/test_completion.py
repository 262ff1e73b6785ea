import subprocess

from tests.support.commands import with_shm_on_path

ASK = """
source ~/.bash_completions/shm.sh
completer=$(complete -p shm | grep -o '_shm\\w*')
tab() { COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); $completer shm; echo "${COMPREPLY[*]}"; }
tab shm rej
tab shm alerts sh
tab shm import bridge --time-f
tab shm token create --role ga
"""


def test_bash_completes_commands_options_and_choices_once_completion_is_installed(tmp_path):
    done = subprocess.run(
        ["bash", "-ec", f"shm --install-completion >&2\n{ASK}"],
        env=with_shm_on_path(HOME=str(tmp_path)),
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines() == ["rejections", "show shelve", "--time-format", "gateway"], done.stderr
    assert "shm.sh" in (tmp_path / ".bashrc").read_text()
