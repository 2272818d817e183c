/* prov __complete: the ways to finish a word, for the completion scripts of the shells.
 *
 * A script passes the words typed so far, and gets lines of "WORD<tab>HELP" from the command table.
 * A line of ":files", ":folders" or ":programs" asks the shell for its own completion of these. */
#include <inttypes.h>
#include <string.h>

#include "command.h"
#include "json_read.h"
#include "offer.h"
#include "parse.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "store.h"
#include "table.h"

#define NODES_OFFERED 20

/* The parser gets this in place of the unfinished word. Where it ends up tells whether an argument
 * or the value of an option is being typed. */
static const char stand_in[] = "?";

/* Offer the next word of each command that follows `family`, or the first if that is NULL. */
static void offer_commands(const char *family)
{
    cli_phrase previous = {""};

    for (size_t i = 0; cli_commands[i]; i++) {
        const cli_command *command = cli_commands[i];
        const char *rest = family ? cli_subcommand(command, family) : command->name;
        if (!rest || command->purpose == CLI_HIDDEN)
            continue;

        /* The commands of a family are next to each other, and it is offered once. */
        size_t length = strcspn(rest, " ");
        bool is_last_word = rest[length] == '\0';
        cli_phrase word = cli_phrase_of("%.*s", (int)length, rest);
        if (strcmp(word.text, previous.text) != 0)
            cli_offer(word.text, is_last_word ? command->summary : NULL);
        previous = word;
    }
}

static void offer_options(const cli_command *command)
{
    bool takes_json = !command || command->json;

    for (size_t i = 0;; i++) {
        const cli_option *option = cli_option_at(command, i);
        if (!option)
            return;
        if (takes_json || strcmp(option->name, "json") != 0)
            cli_offer(cli_phrase_of("--%s", option->name).text, option->help);
    }
}

/* Offer each of `choices`, such as "dot|svg". */
static void offer_choices(const char *choices)
{
    while (*choices) {
        size_t length = strcspn(choices, "|");
        cli_offer(cli_phrase_of("%.*s", (int)length, choices).text, NULL);

        choices += length;
        if (*choices == '|')
            choices++;
    }
}

static int offer_node(prov_node *node, void *unused)
{
    (void)unused;
    cli_offer(cli_phrase_of("%" PRId64, prov_node_id(node)).text, cli_node_summary(node).text);
    return PROV_OK;
}

static void offer_nodes(prov_store *store)
{
    cli_offer("last", "The newest process");
    if (!store)
        return;

    prov_filter filter = PROV_FILTER_INIT;
    filter.kinds = PROV_CALCULATION | PROV_WORKFLOW;
    filter.last = NODES_OFFERED;
    (void)prov_store_each_node(store, &filter, offer_node, NULL);
}

static void offer_computers(prov_store *store)
{
    char *text;
    json_t *computers;

    if (!store || prov_computer_list(&text, store) < 0)
        return;
    if (cli_json_adopt(&computers, text) < 0)
        return;

    for (size_t i = 0; i < json_array_size(computers); i++) {
        const json_t *computer = json_array_get(computers, i);
        cli_offer(cli_json_text(computer, "name"), cli_json_text(computer, "host"));
    }
    json_decref(computers);
}

/* Offer what a placeholder such as "NODE|FILE" suggests. `store` may be NULL. */
static void offer_by_placeholder(prov_store *store, const char *placeholder)
{
    if (strstr(placeholder, "NODE"))
        offer_nodes(store);
    if (strstr(placeholder, "COMPUTER"))
        offer_computers(store);

    bool takes_file = strstr(placeholder, "FILE") || strstr(placeholder, "PATH") ||
                      strstr(placeholder, "NODE") || strcmp(placeholder, "ARGUMENT") == 0;
    if (strstr(placeholder, "PROGRAM"))
        cli_line(":programs");
    else if (takes_file)
        cli_line(":files");
    else if (strstr(placeholder, "DIR"))
        cli_line(":folders");
}

/* Offer the values of an option or argument that is declared with these three. */
static void offer_values(cli_call *line, const char *placeholder, const char *choices,
                         cli_complete_fn *complete)
{
    if (choices) {
        offer_choices(choices);
        return;
    }

    /* Without a store there is only less to offer. */
    (void)cli_open_store(line, PROV_STORE_READ_ONLY);
    if (complete)
        complete(line);
    else
        offer_by_placeholder(line->store, placeholder);
}

/* `option` may be NULL. */
static void offer_option_values(cli_call *line, const cli_option *option)
{
    if (option && option->value)
        offer_values(line, option->value, option->choices, option->complete);
}

/* Offer what may follow the arguments of `line`. */
static void offer_argument(cli_call *line)
{
    const cli_command *command = line->command;

    if (!command || strcmp(command->name, "help") == 0) {
        if (line->argument_count < 2)
            offer_commands(line->arguments[0]);
        return;
    }

    /* A command's name may also be that of a family. */
    if (line->argument_count == 0)
        offer_commands(command->name);

    const cli_argument *argument = cli_argument_at(command, line->argument_count);
    if (argument)
        offer_values(line, argument->name, argument->choices, argument->complete);
}

/* Finish a word that starts with a dash: an option's name, or the value in --NAME=VALUE. */
static void offer_for_option_word(cli_call *line, const char *word)
{
    const char *equals = strchr(word, '=');
    if (!equals || word[1] != '-') {
        offer_options(line->command);
        return;
    }

    const char *name = word + strlen("--");
    const char *value = equals + 1;
    cli_offer_begin(word, (size_t)(value - word));
    offer_option_values(line, cli_find_option(line->command, name, (size_t)(equals - name)));
}

/* The option that a word such as --in or -qi ends with, or NULL. */
static const cli_option *last_option_in(const cli_command *command, const char *word)
{
    if (word[0] != '-' || word[1] == '\0')
        return NULL;
    if (word[1] != '-')
        return cli_find_letter(command, word[strlen(word) - 1]);

    const char *name = word + strlen("--");
    return cli_find_option(command, name, strlen(name));
}

/* Whether no option can follow in `line`, which was parsed from `words`. */
static bool options_have_ended(const cli_call *line, const char *const *words)
{
    if (line->command && line->command->stops_at_argument && line->argument_count > 0)
        return true;

    for (size_t i = 0; words[i]; i++) {
        if (strcmp(words[i], "--") == 0)
            return true;
    }
    return false;
}

/* If the stand-in was parsed as the last argument, remove it. */
static bool remove_stand_in(cli_call *line)
{
    if (line->argument_count == 0 || line->arguments[line->argument_count - 1] != stand_in)
        return false;

    line->argument_count--;
    line->arguments[line->argument_count] = NULL;
    return true;
}

static int run_complete(cli_call *call)
{
    const char **words = call->arguments;
    size_t last = call->argument_count - 1;
    const char *unfinished = words[last];
    cli_call line = {0};

    cli_offer_begin(unfinished, 0);
    words[last] = stand_in;

    bool parsed = cli_parse(&line, words) == PROV_OK;
    if (parsed && remove_stand_in(&line)) {
        if (unfinished[0] == '-' && !options_have_ended(&line, words))
            offer_for_option_word(&line, unfinished);
        else
            offer_argument(&line);
    } else if (last > 0) {
        /* The parser took the stand-in as the value of an option, or refused it as one. */
        offer_option_values(&line, last_option_in(line.command, words[last - 1]));
    }

    cli_call_release(&line);
    return PROV_OK;
}

const cli_command command_complete = {
    .name = "__complete",
    .summary = "List the ways to finish the last word of a command line",
    .arguments = {{.name = "WORD", .help = "The words after 'prov'", .repeats = true}},
    .stops_at_argument = true,
    .run = run_complete,
};
