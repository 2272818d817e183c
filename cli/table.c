/* Looking things up in the command table. */
#include "table.h"

#include <string.h>

static const cli_option global_options[] = {
    {.name = "store",
     .value = "DIR",
     .help = "Use this store instead of $PROV_STORE or the nearest .prov upward"},
    {.name = "json", .help = "Print data as JSON"},
    {.name = "help", .letter = 'h', .help = "Show help"},
    {.name = "version", .help = "Show the version"},
    {0},
};
const cli_group cli_global_group = {.title = "Global options", .options = global_options};

const char *cli_purpose_title(cli_purpose purpose)
{
    static const char *const titles[CLI_PURPOSE_END] = {
        [CLI_RUN] = "Run",   [CLI_EXPLAIN] = "Explain", [CLI_CACHE] = "Control the cache",
        [CLI_LOOK] = "Look", [CLI_KEEP] = "Keep",       [CLI_CONNECT] = "Connect",
        [CLI_HELP] = "Help",
    };
    return titles[purpose];
}

size_t cli_name_words(const cli_command *command)
{
    return strchr(command->name, ' ') ? 2 : 1;
}

const char *cli_subcommand(const cli_command *command, const char *family)
{
    size_t length = strlen(family);
    if (strncmp(command->name, family, length) != 0 || command->name[length] != ' ')
        return NULL;
    return command->name + length + 1;
}

bool cli_is_family(const char *word)
{
    for (const cli_command *const *each = cli_commands; *each; each++)
        if (cli_subcommand(*each, word))
            return true;
    return false;
}

const cli_command *cli_find_command(const char *const *words)
{
    const cli_command *found = NULL;
    for (const cli_command *const *each = cli_commands; words[0] && *each; each++) {
        const char *second = cli_subcommand(*each, words[0]);
        if (second && words[1] && strcmp(second, words[1]) == 0)
            return *each;
        if (cli_name_words(*each) == 1 && strcmp((*each)->name, words[0]) == 0)
            found = *each;
    }
    return found;
}

int cli_unknown_command(const char *const *words)
{
    bool family = cli_is_family(words[0]);
    if (family && (!words[1] || words[1][0] == '-'))
        return cli_usage_error("'%s' needs a second word; 'prov help %s' lists them", words[0],
                               words[0]);

    prov_guess guess = {.typed = words[family]};
    const char *meant = NULL;
    for (const cli_command *const *each = cli_commands; *each; each++) {
        const char *candidate = family ? cli_subcommand(*each, words[0]) : (*each)->name;
        if (!candidate || (*each)->purpose == CLI_HIDDEN)
            continue;
        prov_guess_consider(&guess, candidate);
        if (guess.best == candidate)
            meant = (*each)->name;
    }
    prov_error_set(CLI_EUSAGE, "unknown command '%s%s%s'", words[0], family ? " " : "",
                   family ? words[1] : "");
    return meant ? cli_usage_error("%s; did you mean '%s'?", prov_error_message(), meant)
                 : CLI_EUSAGE;
}

/* The option at *index in a list; or NULL, with the list's length taken off *index. */
static const cli_option *option_in(const cli_option *options, size_t *index)
{
    for (; options && options->name; options++, --*index)
        if (*index == 0)
            return options;
    return NULL;
}

const cli_option *cli_option_at(const cli_command *command, size_t index)
{
    const cli_option *option = command ? option_in(command->options, &index) : NULL;
    for (size_t i = 0; !option && command && i < CLI_GROUPS_MAX && command->groups[i]; i++)
        option = option_in(command->groups[i]->options, &index);
    return option ? option : option_in(global_options, &index);
}

const cli_option *cli_find_option(const cli_command *command, const char *name, size_t length)
{
    const cli_option *option;
    for (size_t i = 0; (option = cli_option_at(command, i)); i++)
        if (strncmp(option->name, name, length) == 0 && option->name[length] == '\0')
            break;
    return option;
}

const cli_option *cli_find_letter(const cli_command *command, char letter)
{
    const cli_option *option;
    for (size_t i = 0; (option = cli_option_at(command, i)); i++)
        if (option->letter == letter)
            break;
    return option;
}

size_t cli_argument_count(const cli_command *command)
{
    size_t count = 0;
    while (count < CLI_ARGUMENTS_MAX && command->arguments[count].name)
        count++;
    return count;
}

size_t cli_example_count(const cli_command *command)
{
    size_t count = 0;
    while (count < CLI_EXAMPLES_MAX && command->examples[count].line)
        count++;
    return count;
}

const cli_argument *cli_argument_at(const cli_command *command, size_t position)
{
    size_t count = cli_argument_count(command);
    if (position < count)
        return &command->arguments[position];
    return count > 0 && command->arguments[count - 1].repeats ? &command->arguments[count - 1]
                                                              : NULL;
}
