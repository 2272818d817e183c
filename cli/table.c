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
        [CLI_HIDDEN] = NULL,       [CLI_RUN] = "Run",
        [CLI_EXPLAIN] = "Explain", [CLI_CACHE] = "Control the cache",
        [CLI_LOOK] = "Look",       [CLI_KEEP] = "Keep",
        [CLI_CONNECT] = "Connect", [CLI_HELP] = "Help",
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
    for (size_t i = 0; cli_commands[i]; i++) {
        if (cli_subcommand(cli_commands[i], word))
            return true;
    }
    return false;
}

const cli_command *cli_find_command(const char *const *words)
{
    if (!words[0])
        return NULL;

    /* A name of two words wins over its first word alone. */
    const cli_command *one_word_match = NULL;
    for (size_t i = 0; cli_commands[i]; i++) {
        const cli_command *command = cli_commands[i];
        const char *second_word = cli_subcommand(command, words[0]);

        if (second_word && words[1] && strcmp(second_word, words[1]) == 0)
            return command;
        if (cli_name_words(command) == 1 && strcmp(command->name, words[0]) == 0)
            one_word_match = command;
    }
    return one_word_match;
}

/* The name of the command that `typed` is probably a slip for, or NULL. If `family` is not NULL,
 * `typed` is the word after it. */
static const char *guess_command(const char *family, const char *typed)
{
    prov_guess guess = {.typed = typed};
    const char *meant = NULL;

    for (size_t i = 0; cli_commands[i]; i++) {
        const cli_command *command = cli_commands[i];
        const char *candidate = family ? cli_subcommand(command, family) : command->name;
        if (!candidate || command->purpose == CLI_HIDDEN)
            continue;

        prov_guess_consider(&guess, candidate);
        if (guess.best == candidate)
            meant = command->name;
    }
    return meant;
}

int cli_unknown_command(const char *const *words)
{
    const char *meant;

    if (cli_is_family(words[0])) {
        if (!words[1] || words[1][0] == '-')
            return cli_usage_error("'%s' needs a second word; 'prov help %s' lists them", words[0],
                                   words[0]);
        meant = guess_command(words[0], words[1]);
        cli_usage_error("unknown command '%s %s'", words[0], words[1]);
    } else {
        meant = guess_command(NULL, words[0]);
        cli_usage_error("unknown command '%s'", words[0]);
    }

    if (meant)
        cli_usage_error("%s; did you mean '%s'?", prov_error_message(), meant);
    return CLI_EUSAGE;
}

/* The length of a list of options, which may be NULL. */
static size_t count_options(const cli_option *options)
{
    size_t count = 0;
    while (options && options[count].name)
        count++;
    return count;
}

const cli_option *cli_option_at(const cli_command *command, size_t index)
{
    const cli_option *lists[CLI_GROUPS_MAX + 2]; /* with its own options, and the global ones */
    size_t list_count = 0;

    if (command) {
        lists[list_count++] = command->options;
        for (size_t i = 0; i < CLI_GROUPS_MAX && command->groups[i]; i++)
            lists[list_count++] = command->groups[i]->options;
    }
    lists[list_count++] = global_options;

    for (size_t i = 0; i < list_count; i++) {
        size_t count = count_options(lists[i]);
        if (index < count)
            return &lists[i][index];
        index -= count;
    }
    return NULL;
}

const cli_option *cli_find_option(const cli_command *command, const char *name, size_t length)
{
    for (size_t i = 0;; i++) {
        const cli_option *option = cli_option_at(command, i);
        if (!option)
            return NULL;
        if (strncmp(option->name, name, length) == 0 && option->name[length] == '\0')
            return option;
    }
}

const cli_option *cli_find_letter(const cli_command *command, char letter)
{
    for (size_t i = 0;; i++) {
        const cli_option *option = cli_option_at(command, i);
        if (!option)
            return NULL;
        if (option->letter == letter)
            return option;
    }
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
    if (count > 0 && command->arguments[count - 1].repeats)
        return &command->arguments[count - 1];
    return NULL;
}
