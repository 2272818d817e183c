/* How a command is described, and what it is given.
 *
 * To add one, define `const cli_command command_NAME = {...};` in any file under commands/. The
 * build collects these into the table behind parsing, help, the man page and completion.
 * commands/rehash.c is a short example; print.h has the means of printing. */
#ifndef CLI_H
#define CLI_H

#include <prov/prov.h>

#define CLI_ARGUMENTS_MAX 4
#define CLI_GROUPS_MAX    8
#define CLI_EXAMPLES_MAX  8

#define CLI_EUSAGE (-1000) /* beside the PROV_E* codes: the command line is wrong */

#define CLI_NODE_HELP "An id, the start of a UUID, or 'last' for the newest process"

typedef struct cli_call cli_call;

/* Offers the possible values of an option or argument through cli_offer(). call->store is open for
 * reading, or NULL if there is no store. */
typedef void cli_complete_fn(const cli_call *call);

/* Without `choices` or `complete`, a value completes by what its placeholder contains: NODE,
 * COMPUTER, PROGRAM, DIR, FILE or PATH. */
typedef struct cli_option {
    const char *name;    /* "in" for --in; NULL ends a list */
    const char *value;   /* the placeholder, such as "PATH"; NULL for a switch */
    const char *help;    /* a capital and no full stop, as in every one-line text here */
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

typedef struct cli_argument {
    const char *name; /* the placeholder, such as "NODE" */
    const char *help;
    const char *choices;
    cli_complete_fn *complete;
    bool optional;
    bool repeats; /* only the last */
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

typedef enum cli_need {
    CLI_STORE_NONE,   /* none, or the command calls cli_open_store() when it knows what it needs */
    CLI_STORE_READ,   /* one that exists; nothing is written */
    CLI_STORE_UPDATE, /* one that exists */
    CLI_STORE_CREATE  /* made if there is none */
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
    /* Returns an exit status, or a negative code whose prov_error_message() is then printed. */
    int (*run)(cli_call *call);
    cli_purpose purpose;
    cli_need needs;
    int failure_status;     /* replaces both 1, for a failure, and 2, for usage */
    bool stops_at_argument; /* all from the first argument on is an argument */
} cli_command;

typedef struct cli_given {
    const cli_option *option;
    const char **values; /* ends with NULL */
    size_t count;
} cli_given;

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

/* ---- Reading options, by their long names ---- */

/* Whether the option was given, with or without a value. */
bool cli_flag(const cli_call *call, const char *name);

/* The option's value, or NULL. */
const char *cli_value(const cli_call *call, const char *name);

/* Every value of a repeated option, in the order typed. The list ends with NULL. */
const char *const *cli_values(const cli_call *call, const char *name);

/* These leave *out alone if the option was not given, and fail with CLI_EUSAGE. */
int cli_integer_value(int64_t *out, const cli_call *call, const char *name, int64_t minimum);
int cli_time_value(int64_t *out, const cli_call *call, const char *name);

/* Whether any option of the group was given. */
bool cli_group_given(const cli_call *call, const cli_group *group);

/* Call `apply` of each of the command's groups, up to the first that fails. */
int cli_apply_groups(const cli_call *call, void *target);

/* --process-type, --computer, --since and --until. Its target is a prov_filter. */
extern const cli_group cli_filter_group;

/* ---- Services ---- */

/* Set the message and give CLI_EUSAGE. */
#define cli_usage_error(...) prov_error_set(CLI_EUSAGE, __VA_ARGS__)

/* Open call->store, wherever --store or the environment says, with PROV_STORE_* flags. */
int cli_open_store(cli_call *call, unsigned flags);
int cli_open_store_at(cli_call *call, const char *path, unsigned flags);

/* Load the node that the first argument names, and return what `use` makes of it. */
int cli_with_node(cli_call *call, int (*use)(cli_call *call, prov_node *node));

/* Load an output by its label, or by the path that a command declared it with. */
int cli_load_output(prov_node **out, prov_node *process, const char *name);

/* Commit the batch if `rc` is no failure; else roll it back and return `rc`. */
int cli_end_batch(prov_store *store, int rc);

/* Return `memory`; if it is NULL, report that memory ran out and exit. */
void *cli_require(void *memory);

/* From a cli_complete_fn: offer a word, if it fits what was typed. `help` may be NULL. */
void cli_offer(const char *word, const char *help);

#endif
