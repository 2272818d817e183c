/* Shell completion. Each shell's script passes the words typed so far to `prov __complete`, which
 * answers from the command table with lines of "WORD<tab>HELP". A line of ":files", ":folders" or
 * ":programs" asks the shell for its own completion of these. */
#include "print.h"
#include "table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define NODES_OFFERED 20

extern const char cli_bash_script[], cli_zsh_script[], cli_fish_script[];

static struct {
    const char *lead;  /* such as "--as=", which each offer must repeat */
    const char *typed; /* the rest of the word */
} current = {"", ""};

void cli_offer(const char *word, const char *help)
{
    if (strncmp(word, current.typed, strlen(current.typed)) != 0)
        return;
    cli_put(CLI_PLAIN, "%s%s", current.lead, word);
    putchar('\t');
    cli_line("%s", help ? help : "");
}

/* Offer the next word of each command that follows `family`, or the first if that is NULL. */
static void offer_commands(const char *family)
{
    cli_phrase previous = {""};
    for (const cli_command *const *each = cli_commands; *each; each++) {
        const char *rest = family ? cli_subcommand(*each, family) : (*each)->name;
        if (!rest || (*each)->purpose == CLI_HIDDEN)
            continue;
        cli_phrase word = cli_phrase_of("%.*s", (int)strcspn(rest, " "), rest);
        if (strcmp(word.text, previous.text) != 0)
            cli_offer(word.text, strchr(rest, ' ') ? NULL : (*each)->summary);
        previous = word;
    }
}

static void offer_options(const cli_command *command)
{
    const cli_option *option;
    for (size_t i = 0; (option = cli_option_at(command, i)); i++)
        if (!command || command->json || strcmp(option->name, "json") != 0)
            cli_offer(cli_phrase_of("--%s", option->name).text, option->help);
}

static int offer_node(prov_node *node, void *unused)
{
    (void)unused;
    cli_offer(cli_phrase_of("%" PRId64, prov_node_id(node)).text, cli_node_summary(node).text);
    return 0;
}

static void offer_nodes(prov_store *store)
{
    prov_filter filter = PROV_FILTER_INIT;
    filter.kinds = PROV_CALCULATION | PROV_WORKFLOW;
    filter.last = NODES_OFFERED;
    cli_offer("last", "The newest process");
    if (store)
        (void)prov_store_each_node(store, &filter, offer_node, NULL);
}

static void offer_computers(prov_store *store)
{
    char *text;
    json_t *computers;
    if (!store || prov_computer_list(&text, store) < 0 || cli_json_adopt(&computers, text) < 0)
        return;
    for (size_t i = 0; i < json_array_size(computers); i++)
        cli_offer(cli_json_text(json_array_get(computers, i), "name"),
                  cli_json_text(json_array_get(computers, i), "host"));
    json_decref(computers);
}

static void offer_values(cli_call *line, const char *placeholder, const char *choices,
                         cli_complete_fn *complete)
{
    if (choices) {
        for (size_t length; *choices; choices += length + (choices[length] == '|')) {
            length = strcspn(choices, "|");
            cli_offer(cli_phrase_of("%.*s", (int)length, choices).text, NULL);
        }
        return;
    }
    (void)cli_open_store(line, PROV_STORE_READ_ONLY);
    if (complete) {
        complete(line);
        return;
    }
    if (strstr(placeholder, "NODE"))
        offer_nodes(line->store);
    if (strstr(placeholder, "COMPUTER"))
        offer_computers(line->store);
    if (strstr(placeholder, "PROGRAM"))
        cli_line(":programs");
    else if (strstr(placeholder, "FILE") || strstr(placeholder, "PATH") ||
             strcmp(placeholder, "ARGUMENT") == 0)
        cli_line(":files");
    else if (strstr(placeholder, "DIR"))
        cli_line(":folders");
}

static void offer_argument(cli_call *line)
{
    const cli_command *command = line->command;
    if (!command || strcmp(command->name, "help") == 0) {
        if (line->argument_count < 2)
            offer_commands(line->arguments[0]);
        return;
    }
    if (line->argument_count == 0)
        offer_commands(command->name);
    const cli_argument *argument = cli_argument_at(command, line->argument_count);
    if (argument)
        offer_values(line, argument->name, argument->choices, argument->complete);
}

/* `words` ends with a stand-in for the word being typed: where the parser puts it tells what it is,
 * unless that is an option's value which the parser refuses. */
static void offer(cli_call *line, const char *const *words, size_t count, const char *word)
{
    const char *stand_in = words[count - 1];
    int rc = cli_parse(line, words);
    bool is_argument = rc == PROV_OK && line->argument_count > 0 &&
                       line->arguments[line->argument_count - 1] == stand_in;
    const cli_option *option = NULL;
    current.typed = word;

    if (is_argument) {
        line->arguments[--line->argument_count] = NULL;
        bool ended = line->command && line->command->stops_at_argument && line->argument_count;
        for (size_t i = 0; i < count; i++)
            ended |= strcmp(words[i], "--") == 0;
        if (ended || word[0] != '-') {
            offer_argument(line);
            return;
        }
        size_t length = strcspn(word, "=");
        if (!word[length] || word[1] != '-') {
            offer_options(line->command);
            return;
        }
        option = cli_find_option(line->command, word + 2, length - 2);
        current.typed = word + length + 1;
    } else if (count > 1 && words[count - 2][0] == '-' && words[count - 2][1]) {
        const char *before = words[count - 2];
        option = before[1] == '-' ? cli_find_option(line->command, before + 2, strlen(before) - 2)
                                  : cli_find_letter(line->command, before[strlen(before) - 1]);
    }
    if (option && option->value) {
        char *lead = cli_format("%.*s", (int)(current.typed - word), word);
        current.lead = lead;
        offer_values(line, option->value, option->choices, option->complete);
        current.lead = "";
        free(lead);
    }
}

static int complete(cli_call *call)
{
    cli_call line = {0};
    const char *word = call->arguments[call->argument_count - 1];
    call->arguments[call->argument_count - 1] = "?";
    offer(&line, call->arguments, call->argument_count, word);
    cli_call_release(&line);
    return PROV_OK;
}

const cli_command command_complete = {
    .name = "__complete",
    .summary = "List the ways to finish the last word of a command line",
    .arguments = {{"WORD", "The words after 'prov'", .repeats = true}},
    .stops_at_argument = true,
    .run = complete,
};

static int print_script(cli_call *call)
{
    const char *script = cli_bash_script;
    if (strcmp(call->arguments[0], "zsh") == 0)
        script = cli_zsh_script;
    else if (strcmp(call->arguments[0], "fish") == 0)
        script = cli_fish_script;
    return cli_write_contents(script, strlen(script), NULL);
}

const cli_command command_completion = {
    .name = "completion",
    .purpose = CLI_HELP,
    .summary = "Print a script that completes prov's commands in a shell",
    .description = "Installing prov puts these scripts where the shells look for them. This "
                   "command serves when prov is somewhere else.",
    .arguments = {{"SHELL", "The shell", .choices = "bash|zsh|fish"}},
    .examples = {{"eval \"$(prov completion bash)\"", "Complete in this bash, or from ~/.bashrc"}},
    .run = print_script,
};
