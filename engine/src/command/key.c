/* A command's attributes: all of its key but the files. */
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "cluster/cluster.h"
#include "command/command.h"
#include "command/runtime.h"
#include "exec/environment.h"
#include "file/path.h"
#include "node/hash.h"
#include "value/value.h"

/* Takes `value`. An empty object or list is left out. */
static int put(prov_node *node, const char *key, json_t *value, bool hashed)
{
    int rc;

    if ((json_is_object(value) || json_is_array(value)) &&
        json_object_size(value) + json_array_size(value) == 0) {
        json_decref(value);
        return PROV_OK;
    }
    if ((rc = prov__node_put(node, key, value)) < 0 || hashed)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, key);
}

/* ---- Programs ---- */

typedef struct programs {
    prov_process *process;
    const prov__command *command;
    prov__program_search search;
    json_t *identities, *paths;
    bool redirected; /* the command changes where they are looked for */
    bool is_own;     /* the latest one may be an output, and so is not the same for all commands */
} programs;

bool prov__argument_is_program(const prov__command *c, size_t index)
{
    const char *word = c->final_arguments.items[index];
    char *path = NULL;
    bool executable = index > 0 && prov__program_is_launcher(c->final_arguments.items[0]) &&
                      strchr(word, '/') && prov__path_join(&path, c->folder, word) == PROV_OK &&
                      access(path, X_OK) == 0;

    free(path);
    return index == 0 || executable;
}

/* {path, identity}; null for a word that is only `guessed` to be a program, and is none. */
static int look_for(json_t **out, programs *p, const char *name, bool guessed)
{
    const prov__command *c = p->command;
    prov__place place = {0};
    json_t *identity;
    char *path;
    int rc;

    *out = json_null();
    if ((rc = prov__program_find(&path, &p->search, name)) == PROV_OK &&
        (rc = prov__place_of(&place, c->project, c->folder, path)) == PROV_OK) {
        p->is_own = guessed && (prov__output_covering(c, place.name) ||
                                prov__command_find_secret(c, name, strlen(name)));
        if (!p->is_own && (rc = prov__program_identity(&identity, &p->search, path)) == PROV_OK &&
            !(*out =
                  json_pack("{so so}", "path", prov_json_from_bytes(path), "identity", identity)))
            rc = prov__fail_memory();
        p->is_own |= prov__path_within(place.path, c->project) != NULL;
    }
    prov__place_clear(&place);
    free(path);
    return guessed && (rc == PROV_ENOPROGRAM || rc == PROV_ENOEXEC) ? PROV_OK : rc;
}

/* What is found depends only on this, unless it lies in the project or the command has secrets. */
static int describe_search(prov__buffer *question, const prov__command *c, const char *name,
                           bool guessed)
{
    const char *parts[] = {guessed ? "guessed" : "named", name, c->folder,
                           prov__environment_get(&c->environment, "PATH"),
                           prov__environment_get(&c->environment, "LD_LIBRARY_PATH")};

    for (size_t i = 0; i < PROV__COUNT(parts); i++) {
        prov__buffer_text(question, parts[i] ? "=" : "");
        prov__buffer_text(question, parts[i] ? parts[i] : "");
        prov__buffer_add(question, "", 1);
    }
    return prov__buffer_check(question);
}

static int add_program(programs *p, const char *name, bool guessed)
{
    const prov__command *c = p->command;
    const char *inside = prov__path_within(name, c->project);
    json_t *known = c->secrets.count ? NULL : c->findings, *found = NULL;
    prov__buffer question = {0};
    int rc = PROV_OK;

    if (c->computer)
        return prov__on_computer_add_program(p->process, name, guessed);
    p->is_own = false;
    if (known && (rc = describe_search(&question, c, name, guessed)) == PROV_OK)
        found = json_incref(json_object_getn(known, question.bytes, question.size));
    if (rc == PROV_OK && !found && (rc = look_for(&found, p, name, guessed)) == PROV_OK && known &&
        !p->is_own)
        (void)json_object_setn_nocheck(known, question.bytes, question.size, found);
    if (rc == PROV_OK && !json_is_null(found) &&
        (rc = prov__value_set_bytes(p->identities, inside ? inside : name,
                                    json_incref(json_object_get(found, "identity")))) == PROV_OK)
        rc = prov__value_set_bytes(p->paths, inside ? inside : name,
                                   json_incref(json_object_get(found, "path")));
    prov__buffer_clear(&question);
    json_decref(found);
    return rc;
}

static bool is_shell_line(const prov__strings *words, size_t index)
{
    static const char *const shells[] = {"sh", "bash", "dash", "zsh", "ksh"};
    const char *option = index >= 2 ? words->items[index - 1] : "";

    if (option[0] != '-' || option[1] == '-' || !strchr(option, 'c'))
        return false;
    for (size_t i = 0; i < index; i++)
        for (size_t k = 0; k < PROV__COUNT(shells); k++)
            if (strcmp(prov__path_leaf(words->items[i]), shells[k]) == 0)
                return true;
    return false;
}

static bool assigns(const char *text, const char *assignment)
{
    for (const char *at = text; (at = strstr(at, assignment)); at++)
        if (at == text || strchr(" \t\n;&|('\"=", at[-1]))
            return true;
    return false;
}

static bool changes_folder(const char *word)
{
    return strcmp(word, "cd") == 0 || strcmp(word, "pushd") == 0 || prov__starts_with(word, "-C") ||
           prov__starts_with(word, "--chdir") || prov__starts_with(word, "-wd") ||
           prov__starts_with(word, "--wd");
}

/* Whether a program may be named by a relative path after the command has left its folder. */
static bool runs_from_elsewhere(const prov__strings *guesses)
{
    bool moved = false;

    for (size_t i = 0; i < guesses->count; i++) {
        const char *word = guesses->items[i];

        if (moved && *word != '/' && *word != '-' && strchr(word, '/'))
            return true;
        moved |= changes_folder(word);
    }
    return false;
}

static int add_named_programs(programs *p)
{
    const prov__strings *words = &p->command->final_arguments;
    bool launcher = prov__program_is_launcher(words->items[0]);
    prov__strings guesses = {0};
    int rc = add_program(p, words->items[0], false);

    for (size_t i = 1; i < words->count && rc == PROV_OK && !p->command->trace; i++) {
        bool line = is_shell_line(words, i);

        p->redirected |= (line || launcher) && (assigns(words->items[i], "PATH=") ||
                                                assigns(words->items[i], "LD_LIBRARY_PATH="));
        if (line)
            rc = prov__shell_programs(&guesses, words->items[i]);
        else if (launcher)
            rc = prov__strings_add(&guesses, words->items[i]);
    }
    p->redirected |= runs_from_elsewhere(&guesses);
    prov__strings_sort(&guesses);
    for (size_t i = 0; i < guesses.count && rc == PROV_OK; i++)
        rc = add_program(p, guesses.items[i], true);
    prov__strings_clear(&guesses);
    return rc;
}

int prov__key_add_programs(prov_process *process)
{
    prov__command *c = process->state;
    programs p = {process,
                  c,
                  {&process->store->core, &c->environment, c->folder, c->project, &c->watched},
                  json_object(),
                  json_object(),
                  false,
                  false};
    /* A command that will not run needs only its identity, which is found below. */
    int rc = c->computer || (c->glancing && !c->code_id)
                 ? PROV_OK
                 : prov__program_find(&c->program, &p.search, c->final_arguments.items[0]);

    if (rc == PROV_OK)
        rc = c->code_id ? put(process->node, "code_id", prov__command_redact(c, c->code_id), true)
                        : add_named_programs(&p);
    if (rc == PROV_OK && p.redirected && c->tools.count == 0)
        rc = prov__not_cached(process, "it changes its folder or search path, so prov cannot tell "
                                       "which program runs; name that with --tool, or use --trace");
    for (size_t i = 0; i < c->tools.count && rc == PROV_OK; i++)
        rc = add_program(&p, c->tools.items[i], false);
    if (rc == PROV_OK &&
        (rc = put(process->node, "programs", json_incref(p.identities), true)) == PROV_OK)
        rc = put(process->node, "program_paths", json_incref(p.paths), false);
    json_decref(p.identities);
    json_decref(p.paths);
    return rc;
}

/* ---- The rest ---- */

/* An absolute path into the project is made relative only if that file's contents are hashed. */
static int add_argument(json_t *list, bool *relocated, prov_process *process, const char *word)
{
    const prov__command *c = process->state;
    const char *equals = strchr(word, '='), *path = *word != '/' && equals ? equals + 1 : word;
    const prov__entry *entry = NULL;
    prov__place place = {0};
    char *portable = NULL;
    int rc = *path == '/' ? prov__place_of(&place, c->project, c->folder, path) : PROV_OK;

    if (place.name && prov__path_within(place.path, c->project))
        entry = prov__tree_find(&process->node->tree, place.name);
    if (entry && prov__entry_is_file(entry)) {
        *relocated = true;
        rc = prov__string_printf(&portable, "%.*s{{/}}%s", (int)(path - word), word, place.name);
    }
    if (rc == PROV_OK)
        rc = prov__value_append(list, prov__command_redact(c, portable ? portable : word));
    prov__place_clear(&place);
    free(portable);
    return rc;
}

/* Tells a placeholder in the arguments from the same characters meant literally. */
static int note_placeholders(json_t *names, const prov__command *c)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < c->unkeyed.count && rc == PROV_OK; i++) {
        size_t length = strcspn(c->unkeyed.items[i], "=");
        bool used = false;
        char *mark;

        if ((rc = prov__string_printf(&mark, "{{%.*s}}", (int)length, c->unkeyed.items[i])) < 0)
            break;
        for (size_t k = 0; k < c->arguments.count; k++)
            used |= strstr(c->arguments.items[k], mark) != NULL;
        if (used)
            rc = prov__value_append(names, json_stringn(c->unkeyed.items[i], length));
        free(mark);
    }
    return rc;
}

static int add_arguments(prov_process *process)
{
    const prov__command *c = process->state;
    json_t *list = json_array(), *names = json_array();
    bool relocated = false;
    int rc = prov__node_put(process->node, "arguments", list);

    for (size_t i = 0; i < c->arguments.count && rc == PROV_OK; i++)
        rc = add_argument(list, &relocated, process, c->arguments.items[i]);
    if (rc == PROV_OK && (rc = note_placeholders(names, c)) == PROV_OK && relocated)
        rc = prov__value_append(names, json_string("/"));
    if (rc == PROV_OK)
        rc = put(process->node, "placeholders", json_incref(names), true);
    json_decref(names);
    return rc;
}

/* Each gives the value to record for one item, or sets nothing to leave the item out. */
typedef int item_fn(json_t **out, const prov__command *c, const char *name, const char *value);

static int as_text(json_t **out, const prov__command *c, const char *name, const char *value)
{
    (void)name;
    return (*out = prov__command_redact(c, value)) ? PROV_OK : prov__fail_memory();
}

static int as_variable(json_t **out, const prov__command *c, const char *name, const char *value)
{
    (void)value;
    return as_text(out, c, name, prov__environment_get(&c->environment, name));
}

/* A parameter that went into the arguments is hashed there, so a plain run of them hits too. */
static int as_free_param(json_t **out, const prov__command *c, const char *name, const char *value)
{
    return prov__strings_contain(&c->used_params, name) ? PROV_OK : as_text(out, c, name, value);
}

static int as_number_or_text(json_t **out, const prov__command *c, const char *name,
                             const char *value)
{
    if (*value && !value[strspn(value, "0123456789+-.eE")] &&
        !prov__command_find_secret(c, value, strlen(value)) &&
        prov_json_parse(out, value, name) == PROV_OK)
        return PROV_OK;
    return as_text(out, c, name, value);
}

static int as_digest(json_t **out, const prov__command *c, const char *name, const char *value)
{
    char hex[PROV_HASH_SIZE];
    prov__encoder encoder;
    prov__digest digest;
    int rc;

    (void)c;
    prov__encoder_init(&encoder);
    prov__encode_text(&encoder, "secret");
    prov__encode_text(&encoder, name);
    prov__encode_text(&encoder, value);
    if ((rc = prov__encoder_finish(&digest, &encoder)) < 0)
        return rc;
    return (*out = json_string(prov__digest_format(hex, &digest))) ? PROV_OK : prov__fail_memory();
}

static int add_items(prov_process *process, const char *key, const prov__strings *items,
                     item_fn *convert, bool hashed)
{
    json_t *object = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < items->count && rc == PROV_OK; i++) {
        const char *equals = strchr(items->items[i], '=');
        char *name = strndup(items->items[i], strcspn(items->items[i], "="));
        json_t *value = NULL;

        rc = name ? convert(&value, process->state, name, equals ? equals + 1 : NULL)
                  : prov__fail_memory();
        if (rc == PROV_OK && value)
            rc = prov__value_set(object, name, value);
        free(name);
    }
    if (rc == PROV_OK)
        rc = put(process->node, key, json_incref(object), hashed);
    json_decref(object);
    return rc;
}

typedef struct runtime_line {
    const prov__command *command;
    const char *line;
} runtime_line;

static int run_line(char **out, void *context)
{
    const runtime_line *r = context;

    return prov__runtime_output(out, r->line, r->command->folder, &r->command->environment);
}

/* Steps share an answer if they run the line in the same folder, with the same variables. */
static int runtime_output(char **out, prov_process *process, const char *line)
{
    const prov__command *c = process->state;
    prov__buffer question = {0};
    int rc;

    prov__buffer_printf(&question, "runtime %zu %s %zu %s", strlen(line), line, strlen(c->folder),
                        c->folder);
    for (size_t i = 0; i < c->environment.count; i++)
        prov__buffer_printf(&question, " %zu %s", strlen(c->environment.items[i]),
                            c->environment.items[i]);
    if ((rc = prov__buffer_check(&question)) == PROV_OK)
        rc = prov__memo_ask(out, process->store->session->memo, question.bytes, run_line,
                            &(runtime_line){c, line});
    prov__buffer_clear(&question);
    return rc;
}

static int add_runtime(prov_process *process)
{
    const prov__command *c = process->state;
    json_t *outputs = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < c->runtime.count && rc == PROV_OK; i++) {
        json_t *line = prov__command_redact(c, c->runtime.items[i]);
        char *output = NULL;

        rc = !line         ? prov__fail_memory()
             : c->computer ? prov__probe_line(&output, process, c->runtime.items[i])
                           : runtime_output(&output, process, c->runtime.items[i]);
        if (rc == PROV_OK)
            rc = prov__value_set(outputs, json_string_value(line), prov__command_redact(c, output));
        json_decref(line);
        free(output);
    }
    if (rc == PROV_OK)
        rc = put(process->node, "runtime", json_incref(outputs), true);
    json_decref(outputs);
    return rc;
}

int prov__key_add_rest(prov_process *process)
{
    const prov__command *c = process->state;
    const char *folder = prov__path_within(c->folder, c->project);
    prov_node *node = process->node;
    struct utsname system;
    int rc;

    if (uname(&system) < 0)
        return prov__fail_errno("cannot tell what system this is");
    if ((rc = add_arguments(process)) < 0 ||
        (rc = put(node, "folder", prov_json_from_bytes(*folder ? folder : "."), true)) < 0 ||
        (rc = put(node, "locale", json_incref(c->locale), true)) < 0 ||
        (rc = put(node, "platform", json_sprintf("%s %s", system.sysname, system.machine), true)) <
            0 ||
        (rc = add_items(process, "env", &c->env, as_variable, true)) < 0 ||
        (rc = add_items(process, "secrets", &c->secrets, as_digest, true)) < 0 ||
        (rc = add_items(process, "free_params", &c->params, as_free_param, true)) < 0 ||
        (rc = add_items(process, "params", &c->params, as_number_or_text, false)) < 0 ||
        (rc = add_items(process, "unkeyed", &c->unkeyed, as_text, false)) < 0 ||
        (c->stdin_name &&
         (rc = put(node, "stdin", prov_json_from_bytes(prov__name_shown(c->stdin_name)), false)) <
             0))
        return rc;
    return add_runtime(process);
}
