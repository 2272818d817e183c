#include "reproduce/writers.h"

#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "audit/absolute_paths.h"
#include "base/error.h"
#include "checkout/names.h"
#include "checkout/redirect.h"
#include "command/labels.h"
#include "file/path.h"
#include "node/load.h"
#include "node/output_paths.h"
#include "trace/record.h"
#include "trace/state.h"
#include "trace/uncounted.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* ---- Reading the records ---- */

/* *out is NULL if it has none, or one without such files. Most are so, and are not even parsed. */
static int load_record(json_t **out, prov_node *command)
{
    prov_node *node = NULL;
    char *text = NULL;
    int rc = prov_node_output(&node, command, PROV__TRACE_LABEL);

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov_node_read(&text, NULL, node, NULL);
    if (rc == PROV_OK && (strstr(text, "\"left\":") || strstr(text, "\"logs\":")))
        rc = prov_json_parse(out, text, "the trace");
    prov_node_free(node);
    free(text);
    return rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT ? PROV_OK : rc;
}

/* A PATH of a record, as a key of the index. */
static int make_key(json_t **out, const json_t *record, const char *recorded)
{
    char *origin = NULL;
    char *path = NULL;

    if (recorded[0] == '/' || prov__record_path_is_inside(recorded)) {
        *out = json_string(recorded);
        return *out ? PROV_OK : prov__fail_memory();
    }

    int rc = prov__find_origin(&origin, record, "/");
    if (rc == PROV_OK)
        rc = prov__record_locate(&path, origin, recorded);
    *out = path ? prov_json_from_bytes(path) : NULL;
    free(origin);
    free(path);
    return rc < 0 || *out ? rc : prov__fail_memory();
}

/* `detail` is the "state" that the command left, or the "size" of a log, or NULL. */
static int add_write(prov__writers *self, const prov_node *command, const json_t *record,
                     const char *recorded, json_t *detail)
{
    char execution[PROV_UUID_SIZE];
    json_t *key;
    int rc;

    if ((rc = make_key(&key, record, recorded)) < 0)
        return rc;
    prov__uuid_format(execution, prov__node_execution(command));

    const char *path = json_string_value(key);
    if (!json_object_get(self->by_path, path))
        rc = prov__value_set(self->by_path, path, json_array());
    if (rc == PROV_OK)
        rc = prov__value_append(json_object_get(self->by_path, path),
                                json_pack("{sI ss sO*}", "node", (json_int_t)command->id,
                                          "execution", execution,
                                          json_is_string(detail) ? "state" : "size", detail));
    json_decref(key);
    return rc;
}

static int add_command(prov_node *command, void *context)
{
    prov__writers *self = context;
    json_t *record;
    const char *path;
    json_t *value;
    size_t i;
    int rc = load_record(&record, command);

    json_object_foreach (json_object_get(record, "left"), path, value)
        if (rc == PROV_OK && json_is_string(value))
            rc = add_write(self, command, record, path, value);

    json_array_foreach (json_object_get(record, "logs"), i, value) {
        path = json_string_value(value);
        if (rc == PROV_OK && path)
            rc = add_write(self, command, record, path,
                           json_object_get(json_object_get(record, "log_sizes"), path));
    }
    json_decref(record);
    return rc;
}

/* No index leads from a file to the records that name it, so one node of each run is read. */
static int read_once(prov__writers *self)
{
    prov__ids commands = {0};

    if (self->by_path)
        return PROV_OK;
    self->by_path = json_object();

    int rc = prov__query_ids(&commands, PROV__DB(self->store),
                             "SELECT min(id) FROM node WHERE type = 'calculation.command'"
                             " GROUP BY coalesce(cached_from, uuid) ORDER BY 1",
                             NULL);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(self->store, &commands, add_command, self);
    if (rc == PROV_OK)
        rc = prov__output_paths_beginning(&self->outside_outputs, self->store, PROV__OUTSIDE);
    prov__ids_clear(&commands);
    return rc;
}

void prov__writers_clear(prov__writers *writers)
{
    json_decref(writers->by_path);
    writers->by_path = NULL;
    prov__strings_clear(&writers->outside_outputs);
}

/* ---- Questions ---- */

static bool came_before(const json_t *write, const prov_node *reader)
{
    char execution[PROV_UUID_SIZE];

    if (!reader)
        return true;
    prov__uuid_format(execution, prov__node_execution(reader));
    return json_integer_value(json_object_get(write, "node")) < reader->id &&
           strcmp(json_string_value(json_object_get(write, "execution")), execution) != 0;
}

/* A file that is shorter than a run left it has been written anew since. */
static int may_hold_addition(bool *out, prov__writers *self, const json_t *write,
                             const prov__digest *digest)
{
    return prov__query_exists(
        out, PROV__DB(self->store),
        "SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM tree_entry WHERE digest = ?1 AND size < ?2)",
        PROV__ARGS(arg_digest(digest),
                   arg_int(json_integer_value(json_object_get(write, "size")))));
}

static int accounts_for(bool *out, prov__writers *self, const json_t *write,
                        const prov__digest *digest)
{
    const char *state = json_string_value(json_object_get(write, "state"));
    prov__digest left;

    if (!state)
        return may_hold_addition(out, self, write, digest);
    *out = prov__state_digest(&left, state) && prov__digest_equal(&left, digest);
    return PROV_OK;
}

int prov__writers_find(prov__writer *out, prov__writers *writers, const char *path,
                       const prov__digest *digest, const prov_node *reader)
{
    int rc;

    *out = (prov__writer){0};
    if ((rc = read_once(writers)) < 0)
        return rc;

    json_t *key = prov_json_from_bytes(path);
    if (!key)
        return prov__fail_memory();
    const json_t *writes = json_object_get(writers->by_path, json_string_value(key));
    json_decref(key);

    for (size_t i = json_array_size(writes); i > 0 && (!out->id || out->appended); i--) {
        const json_t *write = json_array_get(writes, i - 1);
        bool appended = !json_object_get(write, "state");
        bool is_it;

        if (!came_before(write, reader) || (appended && out->id))
            continue;
        if ((rc = accounts_for(&is_it, writers, write, digest)) < 0)
            return rc;
        if (is_it)
            *out = (prov__writer){json_integer_value(json_object_get(write, "node")), appended};
    }
    return PROV_OK;
}

static int was_declared(bool *out, prov__writers *self, const char *path,
                        const prov__digest *digest)
{
    const prov__strings *outputs = &self->outside_outputs;
    int64_t holder = 0;
    char *name;
    int rc = prov__string_printf(&name, PROV__OUTSIDE "%s", path);

    for (size_t i = 0; i < outputs->count && rc == PROV_OK && !holder; i++) {
        const char *inner = prov__path_within(name, outputs->items[i]);

        if (inner)
            rc = prov__output_paths_find_holder(&holder, self->store, outputs->items[i],
                                                *inner ? inner : prov__path_leaf(name), digest);
    }
    *out = holder != 0;
    free(name);
    return rc;
}

int prov__writers_wrote_outside(bool *out, prov__writers *writers, const char *path,
                                const prov__digest *digest, const prov_node *reader)
{
    prov__writer writer;
    int64_t stream;
    int rc;

    /* Any run may have been the first to compile a module. */
    *out = false;
    if (prov__compiled_folder_in(path))
        return PROV_OK;

    if ((rc = prov__writers_find(&writer, writers, path, digest, reader)) < 0)
        return rc;
    if ((rc = prov__redirect_find_whole(&stream, writers->store, path, digest)) < 0)
        return rc;

    *out = writer.id || stream;
    return *out ? PROV_OK : was_declared(out, writers, path, digest);
}
