/* prov completion: the script that makes a shell complete prov's commands. Each script gets its
 * answers from `prov __complete`, which is in complete.c. */
#include <string.h>

#include "command.h"
#include "print/text.h"

/* The build embeds these from completions/. */
extern const char cli_bash_script[];
extern const char cli_zsh_script[];
extern const char cli_fish_script[];

static const char *script_for(const char *shell)
{
    if (strcmp(shell, "zsh") == 0)
        return cli_zsh_script;
    if (strcmp(shell, "fish") == 0)
        return cli_fish_script;
    return cli_bash_script;
}

static int run_completion(cli_call *call)
{
    const char *script = script_for(call->arguments[0]);
    return cli_write_contents(script, strlen(script), NULL);
}

const cli_command command_completion = {
    .name = "completion",
    .purpose = CLI_HELP,
    .summary = "Print a script that completes prov's commands in a shell",
    .description = "Installing prov puts these scripts where the shells look for them. This "
                   "command serves when prov is somewhere else.",
    .arguments = {{.name = "SHELL", .help = "The shell", .choices = "bash|zsh|fish"}},
    .examples = {{.line = "eval \"$(prov completion bash)\"",
                  .help = "Complete in this bash, or from ~/.bashrc"}},
    .run = run_completion,
};
