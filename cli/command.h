/* The types that describe a command, and what it is given when it runs.
 *
 * To add a command, define `const cli_command command_NAME = {...};` in any file under commands/.
 * The build collects these into the table behind parsing, help, the man page and completion.
 * commands/rehash.c is a short example; the means of printing are under print/. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

#include <prov/prov.h>

#define CLI_ARGUMENTS_MAX 4
#define CLI_GROUPS_MAX    8
#define CLI_EXAMPLES_MAX  8

/* An error code beside those of the library: the command line is wrong. */
#define CLI_EUSAGE (-1000)

/* Set the error message and give CLI_EUSAGE. */
#define cli_usage_error(...) prov_error_set(CLI_EUSAGE, __VA_ARGS__)

/* The help text of an argument that names a node. */
#define CLI_NODE_HELP "An id, the start of a UUID, 'last' for the newest process, or a file"

/* The exit statuses of prov, unless a command says otherwise. */
enum {
    CLI_EXIT_SUCCESS = 0,
    CLI_EXIT_FAILURE = 1,
    CLI_EXIT_USAGE = 2,
    CLI_EXIT_SIGNAL_BASE = 128 /* as in a shell, the number of a signal is added to this */
};

typedef struct cli_call cli_call;

/* Offers the possible values of an option or argument through cli_offer(). call->store is open for
 * reading, or NULL if there is no store. */
typedef void cli_complete_fn(const cli_call *call);

/* An option. Without `choices` or `complete`, its value is completed by what the placeholder
 * contains: NODE, COMPUTER, PROGRAM, DIR, FILE or PATH. */
typedef struct cli_option {
    const char *name;    /* "in" for --in; NULL ends a list */
    const char *value;   /* the placeholder, such as "PATH"; NULL for a switch */
    const char *help;    /* with a capital and no full stop, like every one-line text here */
    const char *choices; /* such as "dot|svg" */
    cli_complete_fn *complete;
    char letter;  /* 'i' for -i */
    bool repeats; /* otherwise two different values are a usage error */
} cli_option;

/* Options under a heading of their own, which several commands can share. */
typedef struct cli_group {
    const char *title;
    const cli_option *options;
    /* Passes what was given on to `target`, whose type the group states. May be NULL. */
    int (*apply)(const cli_call *call, void *target);
} cli_group;

/* An argument that is known by its position. It is completed as the value of an option is. */
typedef struct cli_argument {
    const char *name; /* the placeholder, such as "NODE" */
    const char *help;
    const char *choices;
    cli_complete_fn *complete;
    bool optional;
    bool repeats; /* only the last argument may */
} cli_argument;

typedef struct cli_example {
    const char *line; /* for a shell; a test checks that prov accepts it */
    const char *help;
} cli_example;

/* The heading under which help lists a command. */
typedef enum cli_purpose {
    CLI_HIDDEN,
    CLI_RUN,
    CLI_EXPLAIN,
    CLI_CACHE,
    CLI_LOOK,
    CLI_KEEP,
    CLI_CONNECT,
    CLI_HELP,
    CLI_PURPOSE_END
} cli_purpose;

/* Which store is opened for a command before it runs. */
typedef enum cli_need {
    CLI_STORE_NONE,   /* none; the command may call cli_open_store() when it knows what it needs */
    CLI_STORE_READ,   /* one that exists; nothing is written */
    CLI_STORE_UPDATE, /* one that exists */
    CLI_STORE_CREATE  /* one that is made if there is none */
} cli_need;

typedef struct cli_command {
    const char *name; /* one word or two: "show", "computer add" */
    const char *summary;
    /* Paragraphs divided by "\n". One that starts with a space is a line shown as it is. */
    const char *description;
    const char *json; /* what --json prints; NULL if the command prints no data */
    cli_argument arguments[CLI_ARGUMENTS_MAX];
    const cli_option *options;
    const cli_group *groups[CLI_GROUPS_MAX];
    cli_example examples[CLI_EXAMPLES_MAX];
    /* Returns the command's result: an exit status, or a negative error whose message is then
     * printed. PROV_OK and CLI_EXIT_SUCCESS are the same. */
    int (*run)(cli_call *call);
    cli_purpose purpose;
    cli_need needs;
    int failure_status;     /* if not 0, replaces both CLI_EXIT_FAILURE and CLI_EXIT_USAGE */
    bool stops_at_argument; /* every word from the first argument on is an argument */
} cli_command;

/* An option that is on the command line, with its values. */
typedef struct cli_given {
    const cli_option *option;
    const char **values; /* ends with NULL */
    size_t count;
} cli_given;

/* A parsed command line. options.h reads its options. */
struct cli_call {
    const cli_command *command;
    prov_store *store;      /* closed when the command returns */
    const char **arguments; /* ends with NULL */
    size_t argument_count;
    cli_given *given; /* each option that was given, once */
    size_t given_count;
    size_t word_count; /* no list of arguments or values is longer */
    bool json;
};

#endif
