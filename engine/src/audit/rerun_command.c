/* From a command's record back to a command, in a scratch project. */
#include <stdlib.h>
#include <string.h>

#include "audit/audit.h"
#include "cluster/cluster.h"
#include "command/sandbox.h"
#include "exec/environment.h"
#include "file/files.h"
#include "file/path.h"
#include "store/reading.h"
#include "trace/trace.h"
#include "value/value.h"

typedef struct rebuild {
    prov_node *node;
    const char *scratch;
    char *project; /* the user's own, as far as it is known */
    prov__strings arguments, inputs, outputs, env, secrets, unkeyed;
    char *folder, *stdin_path;
} rebuild;

static int replace_all(char **text, const char *old, const char *new)
{
    prov__buffer result = {0};
    const char *at = *text;

    for (const char *found; (found = strstr(at, old)); at = found + strlen(old))
        prov__buffer_printf(&result, "%.*s%s", (int)(found - at), at, new);
    prov__buffer_text(&result, at);
    free(*text);
    return prov__buffer_take(text, &result);
}

/* Paths into the project now lead into the scratch folder. */
static int read_arguments(rebuild *r)
{
    char *there = NULL, *here = NULL, *word;
    json_t *item;
    size_t i;
    int rc;

    if ((rc = prov__string_printf(&there, "%s/", r->scratch)) == PROV_OK)
        rc = prov__string_printf(&here, "%s/", r->project);
    json_array_foreach (json_object_get(r->node->attributes, "arguments"), i, item) {
        if (!here || (rc = prov_json_to_bytes(&word, item)) < 0)
            break;
        if ((rc = replace_all(&word, here, "{{/}}")) == PROV_OK &&
            (rc = replace_all(&word, "{{/}}", there)) == PROV_OK)
            rc = prov__strings_adopt(&r->arguments, word);
        if (rc < 0)
            break;
    }
    free(there);
    free(here);
    return rc;
}

/* A variable that was unset is unset again by the caller. */
static int read_values(prov__strings *out, const prov_node *node, const char *key, bool names_only)
{
    const char *name;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(node->attributes, key), name, value) {
        char *text = NULL, *item = NULL;

        if (rc == PROV_OK && (names_only || json_is_null(value)))
            rc = prov__strings_add(out, name);
        else if (rc == PROV_OK && (rc = prov_json_to_bytes(&text, value)) == PROV_OK &&
                 (rc = prov__string_printf(&item, "%s=%s", name, text)) == PROV_OK)
            rc = prov__strings_adopt(out, item);
        free(text);
    }
    return rc;
}

static int read_locale(rebuild *r)
{
    json_t *locale = json_object_get(r->node->attributes, "locale");
    char *item;
    int rc = prov__string_printf(&item, "LC_ALL=%s",
                                 json_is_string(locale) ? json_string_value(locale) : "");

    if (rc < 0 || json_object_get(json_object_get(r->node->attributes, "env"), "LC_ALL")) {
        free(item);
        return rc;
    }
    return (rc = prov__strings_adopt(&r->env, item)) < 0
               ? rc
               : read_values(&r->env, r->node, "locale", false);
}

static int read_outputs(rebuild *r)
{
    const char *key;
    json_t *label;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(r->node->attributes, "outputs"), key, label) {

        char *name = NULL, *path;

        if (rc == PROV_OK && !prov__path_is_plain(key))
            rc = prov__fail(PROV_ENOTFOUND, "its output '%s' lies outside the project", key);
        if (rc == PROV_OK && (rc = prov__key_to_bytes(&name, key)) == PROV_OK &&
            (rc = prov__path_join(&path, r->scratch, name)) == PROV_OK &&
            (rc = prov__strings_adopt(&r->outputs, path)) == PROV_OK) {
            int64_t premade;

            rc = prov__query_int(&premade, PROV__DB(r->node->store),
                                 "SELECT min(premade) FROM product WHERE path = ?1",
                                 PROV__ARGS(arg_text(name)));
            if (rc >= 0)
                rc = premade ? prov__make_folders(path) : prov__make_parents(path);
        }

        free(name);
    }
    return rc;
}

/* An input outside the project is used where it is, so it must be as it was. */
static int use_input(rebuild *r, const prov__entry *entry)
{
    prov__reading reading;
    char *path;
    int rc;

    if (prov__starts_with(entry->name, PROV__OUTSIDE)) {
        if (prov__entry_is_file(entry) && (prov__file_identify(&reading, &r->node->store->core,
                                                               prov__name_shown(entry->name)) < 0 ||
                                           !prov__digest_equal(&reading.digest, &entry->digest)))
            return prov__fail(PROV_ENOTFOUND, "its input '%s', outside the project, has changed",
                              prov__name_shown(entry->name));
        return PROV_OK;
    }
    if (strcmp(entry->name, PROV__STDIN_NAME) == 0)
        return prov__path_join(&r->stdin_path, r->scratch, entry->name);
    if (entry->kind == PROV__LINK)
        return PROV_OK;
    if ((rc = prov__path_join(&path, r->scratch, entry->name)) < 0)
        return rc;
    return prov__strings_adopt(&r->inputs, path);
}

static bool is_outside(const prov__entry *entry, void *unused)
{
    (void)unused;
    return prov__starts_with(entry->name, PROV__OUTSIDE);
}

static int add_traced(prov__tree *files, prov_node *command)
{
    prov_node *node = NULL;
    json_t *trace = NULL;
    int rc = prov_node_output(&node, command, PROV__TRACE_LABEL);

    if (rc == PROV_ENOTFOUND)
        return PROV_OK;
    if (rc == PROV_OK && (rc = prov__trace_load(&trace, node)) == PROV_OK)
        rc = prov__trace_inputs(files, trace, true);
    json_decref(trace);
    prov_node_free(node);
    return rc;
}

static int lay_out(rebuild *r)
{
    prov__core *core = &r->node->store->core;
    prov__tree files = {0}, traced = {0};
    prov__restore plan = {0};
    const prov__tree *declared;
    int rc;

    if ((rc = prov__node_tree(&declared, r->node)) == PROV_OK &&
        (rc = prov__tree_add_part(&files, declared, "")) == PROV_OK)
        rc = add_traced(&traced, r->node);
    /* A declared input is recorded through its links, as a plain file. */
    for (size_t i = 0, first; i < traced.count && rc == PROV_OK; i++)
        if (prov__tree_range(&first, declared, traced.items[i].name) == 0)
            rc = prov__tree_add(&files, traced.items[i].name, &traced.items[i]);
    for (size_t i = 0; i < files.count && rc == PROV_OK; i++)
        if (i < declared->count || files.items[i].kind != PROV__FOLDER)
            rc = use_input(r, &files.items[i]);
    prov__tree_drop(&files, 0, is_outside, NULL);
    if (rc == PROV_OK &&
        (rc = prov__tree_add(&files, PROV__STORE_NAME, &(prov__entry){.kind = PROV__FOLDER})) ==
            PROV_OK &&
        (rc = prov__tree_settle(&files)) == PROV_OK &&
        (rc = prov__restore_plan(&plan, core, &files, "", r->scratch, 0)) == PROV_OK &&
        (rc = prov__restore_stage(&plan, core)) == PROV_OK)
        rc = prov__restore_apply(&plan, 0);
    prov__restore_clear(&plan);
    prov__tree_clear(&files);
    prov__tree_clear(&traced);
    return rc == PROV_ECORRUPT ? PROV_ENOTFOUND : rc;
}

static int read_record(rebuild *r)
{
    const char *folder = prov__node_text(r->node, "folder");
    char *here = NULL;
    int rc;

    if (!folder || (strcmp(folder, ".") != 0 && !prov__path_is_plain(folder)))
        return prov__fail(PROV_ENOTFOUND, "its working folder is not recorded");
    if ((rc = prov__path_absolute(&here, NULL, ".")) == PROV_OK &&
        (rc = prov__project_of(&r->project, here)) == PROV_OK &&
        (rc = read_arguments(r)) == PROV_OK &&
        (rc = read_values(&r->env, r->node, "env", false)) == PROV_OK &&
        (rc = read_values(&r->secrets, r->node, "secrets", true)) == PROV_OK &&
        (rc = read_values(&r->unkeyed, r->node, "unkeyed", false)) == PROV_OK &&
        (prov_node_computer(r->node) || (rc = read_locale(r)) == PROV_OK) &&
        (rc = lay_out(r)) == PROV_OK && (rc = read_outputs(r)) == PROV_OK &&
        (rc = prov__path_join(&r->folder, r->scratch, folder)) == PROV_OK)
        rc = prov__make_folders(r->folder);
    free(here);
    return rc;
}

static int adjust(prov__command *c, const prov_node *node, bool confined)
{
    const char *name;
    json_t *value;
    char *temporary = NULL;
    int rc;

    c->auditing = true;
    json_object_foreach (json_object_get(node->attributes, "env"), name, value)
        if (json_is_null(value))
            prov__environment_unset(&c->environment, name);
    if (c->computer)
        return PROV_OK;
    if ((rc = prov__string_printf(&temporary, "TMPDIR=%s/" PROV__STORE_NAME, c->project)) ==
            PROV_OK &&
        (rc = prov__environment_put(&c->environment, temporary)) == PROV_OK && confined &&
        !(c->flags & PROV_COMMAND_HERMETIC))
        rc = prov__sandbox_new(&c->sandbox, c);
    free(temporary);
    return rc;
}

int prov__command_again(prov_process **out, prov_node *node, const char *scratch, bool confined)
{
    const char *mode = prov__node_text(node, "mode");
    rebuild r = {.node = node, .scratch = scratch};
    prov__strings *lists[] = {&r.arguments, &r.inputs, &r.outputs, &r.env, &r.secrets, &r.unkeyed};
    int rc = read_record(&r);
    prov_command command = {PROV_COMMAND_INIT,
                            .flags = mode && strcmp(mode, "hermetic") == 0 ? PROV_COMMAND_HERMETIC
                                                                           : PROV_COMMAND_NO_TRACE,
                            .arguments = (const char *const *)r.arguments.items,
                            .folder = r.folder,
                            .inputs = (const char *const *)r.inputs.items,
                            .outputs = (const char *const *)r.outputs.items,
                            .env = (const char *const *)r.env.items,
                            .secrets = (const char *const *)r.secrets.items,
                            .unkeyed = (const char *const *)r.unkeyed.items,
                            .stdin_path = r.stdin_path,
                            .computer = prov_node_computer(node)};

    *out = NULL;
    if (rc == PROV_OK && (rc = prov_command_new(out, node->store, &command)) == PROV_OK)
        rc = adjust((*out)->state, node, confined && !command.computer);
    if (rc == PROV_OK && command.computer)
        rc = prov__options_copy((*out)->node, node);
    for (size_t i = 0; i < PROV__COUNT(lists); i++)
        prov__strings_clear(lists[i]);
    free(r.project);
    free(r.folder);
    free(r.stdin_path);
    return rc;
}
