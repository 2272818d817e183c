#include "command/key/doubt.h"

#include <stdlib.h>
#include <string.h>

#include "command/secrets.h"
#include "exec/environment.h"
#include "identity/guess.h"
#include "identity/known.h"
#include "text/pattern.h"
#include "text/shell_outline.h"

#define DEPTH_MAX 16

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* What xargs and find replace with a name, unless they are told otherwise. */
#define USUAL_PLACEHOLDER "{}"

/* Every shell has these built in, and they start nothing. */
static const char *const *const harmless_builtins =
    LIST(":", "[", "test", "echo", "printf", "true", "false", "pwd", "exit", "return", "break",
         "continue", "shift", "wait", "set", "umask", "ulimit", "kill", "type");

/* The arguments of these are the names of variables that they change. */
static const char *const *const assigning_builtins =
    LIST("export", "readonly", "local", "declare", "typeset", "read", "unset", "getopts", "let");

static const char *const *const folder_builtins = LIST("cd", "chdir", "pushd", "popd");

/* In some shell, each of these runs text as commands, or changes what a name means. A keyword gets
 * here if it stands where the outline does not expect one. */
static const char *const *const opaque_builtins =
    LIST("eval", ".", "source", "alias", "hash", "enable", "builtin", "coproc", "function",
         "select", "for", "case", "fc", "compgen", "mapfile", "readarray", "autoload", "emulate",
         "noglob", "nocorrect", "repeat", "foreach", "nameref", "-");

/* These say where programs are found, or hold commands that a shell runs unasked. */
static const char *const *const search_variables =
    LIST("PATH", "LD_LIBRARY_PATH", "FPATH", "EXECIGNORE", "BASH_CMDS", "BASH_ALIASES", "BASH_ENV",
         "ZDOTDIR", "PS4");

typedef struct judgement {
    const prov__command *command;
    const prov__strings *guessed;
    prov__buffer doubt; /* empty while there is none */

    int depth;             /* how many lines and commands enclose the present one */
    bool in_line;          /* a shell line has begun */
    bool is_out_of_order;  /* the present command may run before those that were judged earlier */
    bool has_trap;         /* so may all from here on */
    bool has_left_folder;  /* by now the folder may be another */
    bool relies_on_folder; /* an earlier program was found from the working folder */
} judgement;

/* What is left of a command's words. */
typedef struct words {
    char *const *items;
    size_t count;
    /* Unless this is NULL, a launcher puts its input in its place, or after the last word. */
    const char *placeholder;
} words;

static int judge_line(judgement *judge, const char *line);
static int judge_program(judgement *judge, words command);
static int judge_shell_command(judgement *judge, words command);

/* ---- Words ---- */

static words after(words command, size_t skipped)
{
    command.items += skipped;
    command.count -= skipped;
    return command;
}

static bool is_listed(const char *word, const char *const *list)
{
    for (size_t i = 0; list[i]; i++)
        if (strcmp(word, list[i]) == 0)
            return true;
    return false;
}

/* `known` may be NULL. */
static bool is_subject(const char *word, const prov__known_fact *known)
{
    for (size_t i = 0; known && known->subjects[i]; i++)
        if (prov__pattern_matches(known->subjects[i], word))
            return true;
    return false;
}

/* Whether the word will be as it is written. */
static bool is_fixed(words command, size_t index)
{
    const char *word = command.items[index];

    if (command.placeholder && strstr(word, command.placeholder))
        return false;
    return !strchr(word, PROV__SHELL_UNKNOWN);
}

/* ---- Doubts ---- */

/* The first doubt stands. It is no error, and so this returns PROV_OK. */
PROV_PRINTF(2, 3) static int doubt(judgement *judge, const char *format, ...)
{
    va_list arguments;

    if (judge->doubt.size > 0)
        return PROV_OK;

    va_start(arguments, format);
    prov__buffer_vprintf(&judge->doubt, format, arguments);
    va_end(arguments);
    return PROV_OK;
}

static int doubt_computed(judgement *judge)
{
    return doubt(judge, "it works out a command as it goes");
}

static int doubt_use_of(judgement *judge, const char *word)
{
    if (strchr(word, PROV__SHELL_UNKNOWN))
        return doubt_computed(judge);
    return doubt(judge, "it uses '%s'", word);
}

static void check_variable(judgement *judge, const char *name, size_t length)
{
    for (size_t i = 0; search_variables[i]; i++)
        if (strlen(search_variables[i]) == length && memcmp(name, search_variables[i], length) == 0)
            doubt(judge, "it changes %s", search_variables[i]);
}

static void leave_folder(judgement *judge)
{
    judge->has_left_folder = true;
    if (judge->relies_on_folder && (judge->is_out_of_order || judge->has_trap))
        doubt(judge, "it changes its folder");
}

/* ---- The name of a program ---- */

static bool is_found_from_folder(const judgement *judge, const char *name)
{
    if (strchr(name, '/'))
        return name[0] != '/';

    const char *folder = prov__environment_get(&judge->command->plan.environment, "PATH");
    while (folder && *folder == '/') {
        const char *colon = strchr(folder, ':');

        folder = colon ? colon + 1 : NULL;
    }
    return folder != NULL;
}

static bool is_in_key(const judgement *judge, const char *name)
{
    if (strcmp(name, judge->command->plan.arguments.items[0]) == 0)
        return true;
    if (prov__command_holds_secret(judge->command, name, strlen(name)))
        return false;

    for (size_t i = 0; i < judge->guessed->count; i++)
        if (strcmp(name, judge->guessed->items[i]) == 0)
            return true;
    return false;
}

/* For a word that may be run as a program. */
static void check_name(judgement *judge, const char *name)
{
    if (!is_in_key(judge, name))
        doubt(judge, "it may run '%s' in a way that leaves it out of the key", name);

    if (!is_found_from_folder(judge, name))
        return;
    if (judge->has_left_folder)
        doubt(judge, "it changes its folder");
    judge->relies_on_folder = true;
}

/* ---- Shells ---- */

typedef struct shell_options {
    size_t end;           /* the index of the first word after them */
    bool has_line;        /* that word is a line, and not the name of a script */
    bool reads_input;     /* the commands come from standard input */
    const char *start_up; /* an option that may make it read start-up files, or NULL */
} shell_options;

static shell_options read_shell_options(words shell)
{
    shell_options options = {.end = 1};

    while (options.end < shell.count && is_fixed(shell, options.end)) {
        const char *word = shell.items[options.end];

        if (word[0] != '-' && word[0] != '+')
            break;
        options.end++;

        if (prov__starts_with(word, "--")) {
            if (!is_listed(word, LIST("--", "--norc", "--noprofile", "--posix")))
                options.start_up = word;
            continue;
        }
        if (strchr(word, 'c'))
            options.has_line = true;
        if (strchr(word, 's'))
            options.reads_input = true;
        if (strpbrk(word, "il"))
            options.start_up = word;
        if (strpbrk(word, "oO") && options.end < shell.count)
            options.end++;
    }
    return options;
}

static int judge_shell(judgement *judge, words shell)
{
    shell_options options = read_shell_options(shell);
    bool has_operand = options.end < shell.count;

    if (has_operand && !is_fixed(shell, options.end))
        return doubt_computed(judge);

    /* The command's own standard input is hashed, and is a script like any other. */
    bool has_unseen_input = judge->in_line || shell.placeholder;
    if (has_unseen_input && (!has_operand || options.reads_input))
        return doubt(judge, "it feeds commands to '%s'", shell.items[0]);

    if (!options.has_line || !has_operand)
        return PROV_OK;
    if (options.start_up)
        return doubt(judge, "it starts a shell with '%s'", options.start_up);

    const char *line = shell.items[options.end];
    if (is_subject(line, prov__known_of_program(PROV__FACT_HIDES_PROGRAM, shell.items[0])))
        return doubt(judge, "it may change its search path");
    return judge_line(judge, line);
}

/* A program that is not known, such as that of a container, may be given a shell to start. */
static int judge_shell_among_arguments(judgement *judge, words command)
{
    for (size_t i = 1; i < command.count; i++) {
        words rest = after(command, i);

        if (prov__known_of_program(PROV__FACT_SHELL, rest.items[0]) &&
            read_shell_options(rest).has_line)
            return judge_shell(judge, rest);
    }
    return PROV_OK;
}

/* ---- Launchers ----
 * Their options are too many to know. So each word is taken for a possible program, up to one that
 * can be nothing else. */

static bool is_assignment(const char *word)
{
    size_t length = prov__shell_name_length(word);

    return length > 0 && word[length] == '=';
}

/* GNU parallel's ":::" counts as one. */
static bool is_option(const char *word)
{
    return word[0] == '-' || word[0] == ':';
}

static bool may_take_value(const char *word)
{
    return is_option(word) && strcmp(word, "--") != 0 && !strpbrk(word, "={0123456789");
}

/* Such as a time limit, or a mask of processors. */
static bool may_be_number(const char *word)
{
    return strspn(word, "0123456789") > 0 || word[strspn(word, "0123456789abcdefABCDEF,.")] == '\0';
}

/* Reads -I TEXT and its other spellings. Returns how many of the words that took, or 0. */
static size_t read_placeholder(const char **placeholder, words rest)
{
    const char *word = rest.items[0];
    const char *letter = word[0] == '-' && word[1] != '-' ? strpbrk(word, "Ii") : NULL;

    if (prov__starts_with(word, "--replace=")) {
        *placeholder = strchr(word, '=') + 1;
        return 1;
    }
    if (letter && letter[1]) {
        *placeholder = letter + 1;
        return 1;
    }
    if (letter && *letter == 'I' && rest.count > 1) {
        *placeholder = rest.items[1];
        return 2;
    }
    return 0;
}

/* Returns whether the word is an option or an assignment, and so no program. */
static bool check_setting(judgement *judge, const char *word)
{
    if (is_assignment(word)) {
        check_variable(judge, word, prov__shell_name_length(word));
        return true;
    }
    if (is_option(word) && prov__known_of_subject(PROV__FACT_CHANGES_FOLDER, word))
        leave_folder(judge);
    return is_option(word);
}

/* Whether a shell that is given the word could do more than run a program of that name. */
static bool is_more_than_a_name(words command, size_t index)
{
    const char *word = command.items[index];

    return !is_fixed(command, index) || strpbrk(word, " \t\n;&|()<>$`'\"\\*?[{~") ||
           is_listed(word, opaque_builtins);
}

static bool starts_others(const char *name)
{
    return prov__program_is_launcher(name) || prov__known_of_program(PROV__FACT_SHELL, name) ||
           prov__known_of_program(PROV__FACT_RUNS_AFTER_OPTION, name);
}

static int judge_launch(judgement *judge, const char *launcher, words rest)
{
    const prov__known_fact *hiding = prov__known_of_program(PROV__FACT_HIDES_PROGRAM, launcher);
    bool adds_arguments = prov__known_of_program(PROV__FACT_ADDS_ARGUMENTS, launcher) != NULL;
    bool uses_shell = prov__known_of_program(PROV__FACT_LAUNCHES_BY_SHELL, launcher) != NULL;
    bool may_have_program = false;

    if (adds_arguments && !rest.placeholder)
        rest.placeholder = USUAL_PLACEHOLDER;

    for (size_t i = 0; i < rest.count; i++) {
        const char *word = rest.items[i];
        const char *previous = i > 0 ? rest.items[i - 1] : "";
        size_t taken = adds_arguments ? read_placeholder(&rest.placeholder, after(rest, i)) : 0;

        if (taken > 0) {
            i += taken - 1;
            continue;
        }
        if (is_subject(word, hiding))
            return doubt_use_of(judge, word);
        if (uses_shell && is_more_than_a_name(rest, i))
            return doubt(judge, "it may give '%s' a line to run", launcher);
        if (check_setting(judge, word))
            continue;

        if (!is_fixed(rest, i) && prov__known_of_subject(PROV__FACT_TAKES_COUNT, previous))
            continue;
        if (!is_fixed(rest, i))
            return doubt_computed(judge);

        bool may_be_value = may_take_value(previous);
        if (starts_others(word) || !(uses_shell || may_be_value || may_be_number(word)))
            return judge_program(judge, after(rest, i));

        check_name(judge, word);
        if (strspn(word, "0123456789") == 0 && !(uses_shell && may_be_value))
            may_have_program = true;
    }

    /* Its input would then name the program. */
    if (rest.placeholder && !may_have_program)
        return doubt_computed(judge);
    return PROV_OK;
}

/* MPI's launchers take several commands, with ":" between them. */
static int judge_launcher(judgement *judge, words command)
{
    int rc = judge_launch(judge, command.items[0], after(command, 1));

    for (size_t i = 1; i < command.count && rc == PROV_OK; i++)
        if (strcmp(command.items[i], ":") == 0)
            rc = judge_launch(judge, command.items[0], after(command, i + 1));
    return rc;
}

/* Judges each command in the arguments of a program such as find. */
static int judge_commands_after_options(judgement *judge, words command,
                                        const prov__known_fact *known)
{
    int rc;

    for (size_t i = 1; i + 1 < command.count; i++) {
        if (!is_subject(command.items[i], known))
            continue;
        if (strstr(command.items[i], known->text))
            leave_folder(judge);

        words inner = {.items = command.items + i + 1, .placeholder = USUAL_PLACEHOLDER};
        while (i + 1 + inner.count < command.count && strcmp(inner.items[inner.count], ";") != 0)
            inner.count++;
        if (inner.count > 0 && (rc = judge_program(judge, inner)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Any program ---- */

/* Calls `step` one level deeper. A doubt ends the descent, as nothing could change it. */
static int descend(judgement *judge, int (*step)(judgement *, words), words command)
{
    if (judge->depth == DEPTH_MAX)
        doubt(judge, "it nests its commands very deeply");
    if (judge->doubt.size > 0 || judge->doubt.failed || command.count == 0)
        return PROV_OK;

    judge->depth++;
    int rc = step(judge, command);
    judge->depth--;
    return rc;
}

static int judge_arguments(judgement *judge, words command)
{
    const char *name = command.items[0];
    const prov__known_fact *runs = prov__known_of_program(PROV__FACT_RUNS_AFTER_OPTION, name);

    if (prov__known_of_program(PROV__FACT_SHELL, name))
        return judge_shell(judge, command);
    if (prov__program_is_launcher(name))
        return judge_launcher(judge, command);
    if (runs)
        return judge_commands_after_options(judge, command, runs);
    return judge_shell_among_arguments(judge, command);
}

/* For a command whose first word is run as a program. */
static int judge_program(judgement *judge, words command)
{
    if (!is_fixed(command, 0))
        return doubt_computed(judge);

    check_name(judge, command.items[0]);
    return descend(judge, judge_arguments, command);
}

/* ---- The commands of a line ---- */

/* Checks the arguments of a builtin such as export. */
static int judge_assignments(judgement *judge, words command)
{
    bool may_make_reference = is_listed(command.items[0], LIST("declare", "typeset", "local"));

    for (size_t i = 1; i < command.count; i++) {
        const char *word = command.items[i];

        if (may_make_reference && word[0] == '-' && strchr(word, 'n'))
            return doubt(judge, "it gives a variable a second name");
        if (!is_assignment(word) && !is_fixed(command, i))
            return doubt(judge, "it works out the name of a variable as it goes");
        check_variable(judge, word, prov__shell_name_length(word));
    }
    return PROV_OK;
}

static int judge_trap(judgement *judge, words command)
{
    if (command.count < 2 || strcmp(command.items[1], "-") == 0)
        return PROV_OK;
    if (!is_fixed(command, 1))
        return doubt_computed(judge);
    if (command.items[1][0] == '-')
        return doubt_use_of(judge, "trap");

    judge->has_trap = true;
    return judge_line(judge, command.items[1]);
}

/* For "exec" and "command", which stand before another command. */
static int judge_prefix(judgement *judge, words command)
{
    bool is_exec = strcmp(command.items[0], "exec") == 0;
    words rest = after(command, 1);

    if (rest.count == 0 || (!is_exec && is_listed(rest.items[0], LIST("-v", "-V"))))
        return PROV_OK;
    if (rest.items[0][0] == '-')
        return doubt(judge, "it gives '%s' an option", command.items[0]);
    return descend(judge, is_exec ? judge_program : judge_shell_command, rest);
}

/* To some shells "time" is a program, and to others a keyword that a builtin may follow. */
static int judge_time(judgement *judge, words command)
{
    words rest = after(command, 1);
    int rc;

    if ((rc = judge_program(judge, command)) < 0)
        return rc;

    while (rest.count > 0 && is_listed(rest.items[0], LIST("-p", "--")))
        rest = after(rest, 1);
    if (rest.count > 0 && is_option(rest.items[0]))
        return PROV_OK;
    return descend(judge, judge_shell_command, rest);
}

/* bash passes functions on in the environment. `module` is usually one. */
static bool is_inherited_function(const judgement *judge, const char *name)
{
    static const char prefix[] = "BASH_FUNC_";
    const prov__strings *environment = &judge->command->plan.environment;

    for (size_t i = 0; i < environment->count; i++) {
        if (!prov__starts_with(environment->items[i], prefix))
            continue;

        const char *function = environment->items[i] + strlen(prefix);
        if (strcspn(function, "%(=") == strlen(name) && prov__starts_with(function, name))
            return true;
    }
    return false;
}

static int judge_shell_command(judgement *judge, words command)
{
    const char *name = command.items[0];

    if (is_inherited_function(judge, name))
        return doubt(judge, "it calls the function '%s' from its environment", name);
    if (is_listed(name, opaque_builtins))
        return doubt_use_of(judge, name);
    if (is_listed(name, assigning_builtins))
        return judge_assignments(judge, command);
    if (is_listed(name, LIST("exec", "command")))
        return judge_prefix(judge, command);
    if (strcmp(name, "trap") == 0)
        return judge_trap(judge, command);
    if (strcmp(name, "time") == 0)
        return judge_time(judge, command);

    /* printf -v NAME sets a variable. */
    if (strcmp(name, "printf") == 0 && command.count > 2 && strcmp(command.items[1], "-v") == 0)
        return judge_assignments(judge, (words){.items = command.items + 1, .count = 2});

    if (is_listed(name, folder_builtins))
        leave_folder(judge);
    else if (!is_listed(name, harmless_builtins))
        return judge_program(judge, command);
    return PROV_OK;
}

static int judge_line(judgement *judge, const char *line)
{
    prov__shell_outline outline = {0};
    bool was_out_of_order = judge->is_out_of_order;
    int rc = prov__shell_outline_read(&outline, line);

    if (outline.obstacle)
        doubt(judge, "its shell line has %s", outline.obstacle);
    for (size_t i = 0; i < outline.assigned.count; i++)
        check_variable(judge, outline.assigned.items[i], strlen(outline.assigned.items[i]));

    judge->in_line = true;
    for (size_t i = 0; i < outline.count && rc == PROV_OK; i++) {
        const prov__shell_command *next = &outline.items[i];
        words command = {.items = next->words.items, .count = next->words.count};

        judge->is_out_of_order = was_out_of_order || next->is_out_of_order;
        rc = descend(judge, judge_shell_command, command);
    }

    judge->is_out_of_order = was_out_of_order;
    prov__shell_outline_clear(&outline);
    return rc;
}

int prov__programs_doubt(char **out, const prov__command *command, const prov__strings *guessed)
{
    const prov__strings *arguments = &command->plan.arguments;
    judgement judge = {.command = command, .guessed = guessed};
    int rc = judge_arguments(&judge, (words){.items = arguments->items, .count = arguments->count});

    *out = NULL;
    if (rc == PROV_OK && (judge.doubt.size > 0 || judge.doubt.failed))
        rc = prov__buffer_take(out, &judge.doubt);
    prov__buffer_clear(&judge.doubt);
    return rc;
}
