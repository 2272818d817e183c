#include "accept/used_files.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/repository.h"
#include "trace/record.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct visitor {
    prov__used_file_fn *visit;
    void *context;
} visitor;

/* ---- Inputs ---- */

/* Standard input goes by the path of the file that it came from, and is passed over if it has none. */
static int visit_input(prov__entry *entry, const prov_node *command, const visitor *to)
{
    prov__used_file file = {.path = prov__name_shown(entry->name),
                            .is_input = true,
                            .digest = entry->digest,
                            .size = entry->size};
    char *source = NULL;
    int rc;

    if (strcmp(entry->name, PROV__STDIN_NAME) == 0) {
        const json_t *name = json_object_get(command->attributes, "stdin");

        if (!json_is_string(name))
            return PROV_OK;
        if ((rc = prov_json_to_bytes(&source, name)) < 0)
            return rc;
        file.path = source;
    }

    rc = to->visit(&file, to->context);
    entry->digest = file.digest;
    entry->size = file.size;
    free(source);
    return rc;
}

static int visit_inputs(prov_node *command, const visitor *to)
{
    const prov__tree *inputs;
    int rc = prov__node_tree(&inputs, command);

    for (size_t i = 0; rc == PROV_OK && i < inputs->count; i++)
        if (prov__entry_is_file(&inputs->items[i]))
            rc = visit_input(&inputs->items[i], command, to);
    return rc;
}

/* ---- Digests that are held as text ---- */

/* `text` is a string that ends with the digits of `digest`. */
static int visit_text(json_t *text, const prov__digest *digest, const char *path, const visitor *to)
{
    prov__used_file file = {.path = path, .digest = *digest};
    int rc = to->visit(&file, to->context);

    if (rc < 0 || prov__digest_equal(&file.digest, digest))
        return rc;

    int start_length = (int)json_string_length(text) - (PROV_HASH_SIZE - 1);
    char digits[PROV_HASH_SIZE];
    char *changed;

    prov__digest_format(digits, &file.digest);
    rc = prov__string_printf(&changed, "%.*s%s", start_length, json_string_value(text), digits);
    if (rc == PROV_OK && json_string_set(text, changed) < 0)
        rc = prov__fail_memory();
    free(changed);
    return rc;
}

/* A name such as "./solve" follows a project that has been moved. One that was found through PATH
 * has only the place where it then was. *out is NULL if that is not recorded. */
static int locate_program(char **out, const prov_node *command, const char *key)
{
    const json_t *found_at =
        json_object_get(json_object_get(command->attributes, "program_paths"), key);
    const char *folder = prov__node_text(command, "folder");
    char *name;
    int rc;

    *out = NULL;
    if (!prov__starts_with(key, "./") && !prov__starts_with(key, "../"))
        return json_is_string(found_at) ? prov_json_to_bytes(out, found_at) : PROV_OK;

    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        return rc;
    rc = prov__path_join(out, folder ? folder : "", name);
    free(name);
    return rc;
}

static int visit_programs(prov_node *command, const visitor *to)
{
    const char *key;
    json_t *identity;

    json_object_foreach (json_object_get(command->attributes, "programs"), key, identity) {
        json_t *text = json_object_get(identity, "digest");
        prov__digest digest;
        char *path;

        if (!json_is_string(text) || !prov__digest_parse(&digest, json_string_value(text)))
            continue;

        int rc = locate_program(&path, command, key);
        if (rc == PROV_OK && path)
            rc = visit_text(text, &digest, path, to);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int visit_record(json_t *record, const visitor *to)
{
    const char *key;
    json_t *state;

    json_object_foreach (json_object_get(record, "paths"), key, state) {
        prov__digest digest;
        char *path;
        int rc;

        if (!prov__state_digest(&digest, json_string_value(state)))
            continue;
        if ((rc = prov__key_to_bytes(&path, key)) < 0)
            return rc;
        rc = visit_text(state, &digest, path, to);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__used_files_visit(prov_node *command, json_t *record, prov__used_file_fn *visit,
                           void *context)
{
    const visitor to = {.visit = visit, .context = context};
    int rc;

    if ((rc = visit_inputs(command, &to)) < 0)
        return rc;
    if ((rc = visit_programs(command, &to)) < 0)
        return rc;
    return visit_record(record, &to);
}

/* ---- What it wrote ---- */

static bool has_key_above(json_t *paths, const char *key)
{
    const char *written;
    json_t *unused;

    json_object_foreach (paths, written, unused)
        if (prov__path_within(key, prov__name_shown(written)))
            return true;
    return false;
}

int prov__command_wrote(bool *out, const prov_node *command, const json_t *record, const char *path)
{
    json_t *key = prov_json_from_bytes(path);
    json_t *changed = NULL;
    int rc = key ? prov__record_changed_paths(&changed, record) : prov__fail_memory();

    *out = rc == PROV_OK &&
           (has_key_above(changed, json_string_value(key)) ||
            has_key_above(json_object_get(command->attributes, "outputs"), json_string_value(key)));
    json_decref(changed);
    json_decref(key);
    return rc;
}
