#include "crate/graph.h"

#include <prov/text.h>
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "command/labels.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/create.h"
#include "node/file_data.h"
#include "node/link.h"
#include "node/node.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct builder {
    const prov_lineage *lineage;
    prov_store *store;
    json_t *outputs;      /* for each step so far, from the name of each output to its node's id */
    json_t *first_inputs; /* from a digest and a name to the node's id */

    /* The step at hand. */
    const prov__lineage_step *step;
    prov_node *command;
    json_t *labels; /* those that are taken */
} builder;

static int64_t time_of(const prov__lineage_step *step, const char *key)
{
    int64_t time = 0;

    if (prov__fact_text(step, key))
        (void)prov_time_parse(&time, prov__fact_text(step, key));
    return time;
}

/* Stores a data node of what `files` has at `name`. A stream goes by its file's name. */
static int store_data(int64_t *id, const builder *self, const prov__tree *files, const char *name,
                      int64_t created)
{
    const prov__entry *entry = prov__tree_find(files, name);
    prov__tree renamed = {0};
    prov_node *node = NULL;
    char *own_name;

    int rc = prov__file_name_in_project(&own_name, self->step, name);
    if (rc == PROV_OK && entry) {
        name = own_name ? own_name : prov__file_name_shown(name);
        files = &renamed;
        rc = prov__tree_add(&renamed, name, entry);
    }
    if (rc == PROV_OK)
        rc = prov__node_from_tree(&node, self->store, files, name);
    if (rc == PROV_OK) {
        node->created = created;
        rc = prov__node_write(node);
        *id = node->id;
    }
    prov_node_free(node);
    prov__tree_clear(&renamed);
    free(own_name);
    return rc;
}

/* ---- Inputs ---- */

static int link_input(builder *self, int64_t id, const char *name)
{
    char label[PROV__FILE_LABEL_SIZE];
    int rc;

    if ((rc = prov__name_label(label, self->labels, PROV__FILE_LABELS, name)) < 0)
        return rc;
    return prov__link_insert(self->store, id, PROV_LINK_INPUT_CALC, label, self->command->id);
}

static int link_first_input(builder *self, const prov__entry *file)
{
    char hex[PROV_HASH_SIZE];
    json_t *name = prov_json_from_bytes(file->name);
    json_t *key = name ? json_sprintf("%s %s", prov__digest_format(hex, &file->digest),
                                      json_string_value(name))
                       : NULL;
    int rc = key ? PROV_OK : prov__fail_memory();
    int64_t id = 0;

    if (key)
        id = json_integer_value(json_object_get(self->first_inputs, json_string_value(key)));
    if (key && id == 0)
        rc = store_data(&id, self, &self->step->inputs, file->name, self->command->created);
    if (rc == PROV_OK)
        rc = prov__value_set(self->first_inputs, json_string_value(key), json_integer(id));
    if (rc == PROV_OK)
        rc = link_input(self, id, file->name);
    json_decref(name);
    json_decref(key);
    return rc;
}

/* The node of the output that a feed names, or of the folder that holds it. 0 if it is withheld. */
static int find_holder(int64_t *id, const builder *self, const json_t *feed)
{
    const json_t *outputs = json_array_get(self->outputs, prov__feed_step(feed));
    char *name = strdup(json_string_value(json_object_get(feed, "output")));

    if (!name)
        return prov__fail_memory();

    while (!json_object_get(outputs, name) && strchr(name, '/'))
        *strrchr(name, '/') = '\0';
    *id = json_integer_value(json_object_get(outputs, name));
    free(name);
    return PROV_OK;
}

static int link_inputs(builder *self)
{
    const prov__tree *inputs = &self->step->inputs;
    prov__node_set linked = {0};
    const char *name;
    json_t *feed;
    int rc = PROV_OK;

    json_object_foreach (self->step->feeds, name, feed) {
        int64_t id = 0;

        if (rc == PROV_OK)
            rc = find_holder(&id, self, feed);
        if (id == 0 || prov__set_has(&linked, id))
            continue;
        if ((rc = prov__set_put(&linked, id)) == PROV_OK)
            rc = link_input(self, id, name);
    }
    prov__set_clear(&linked);

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        bool is_first;

        rc = prov__is_first_input(&is_first, self->step, &inputs->items[i]);
        if (is_first)
            rc = link_first_input(self, &inputs->items[i]);
    }
    return rc;
}

/* ---- Outputs ---- */

static int add_output(builder *self, json_t *ids, const char *name)
{
    json_t *paths = json_object_get(self->command->attributes, "outputs");
    const char *label = prov__file_name_shown(name);
    char file_label[PROV__FILE_LABEL_SIZE];
    char *path = NULL;
    int64_t id = 0;
    int rc;

    if (!prov__tree_holds(&self->step->outputs, name))
        return PROV_OK;
    if ((rc = store_data(&id, self, &self->step->outputs, name, time_of(self->step, "ended"))) < 0)
        goto done;
    if ((rc = prov__value_set_bytes(ids, name, json_integer(id))) < 0)
        goto done;

    if ((rc = prov__file_name_in_project(&path, self->step, name)) < 0)
        goto done;
    if (path) {
        if ((rc = prov__name_label(file_label, self->labels, PROV__OUTPUT_LABELS, path)) < 0)
            goto done;
        label = file_label;
        if ((rc = prov__value_set_bytes(paths, path, json_string(label))) < 0)
            goto done;
    }
    rc = prov__link_insert(self->store, self->command->id, PROV_LINK_CREATE, label, id);

done:
    free(path);
    return rc;
}

static int add_outputs(builder *self)
{
    json_t *ids = json_object();
    prov__strings names = {0};

    int rc = prov__value_append(self->outputs, ids);
    if (rc == PROV_OK)
        rc = prov__fact_list(&names, self->step, "outputs");
    if (rc == PROV_OK)
        rc = prov__strings_add(&names, PROV__STDOUT_NAME);
    if (rc == PROV_OK)
        rc = prov__strings_add(&names, PROV__STDERR_NAME);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++)
        rc = add_output(self, ids, names.items[i]);
    prov__strings_clear(&names);
    return rc;
}

/* ---- Commands ---- */

static int describe_command(builder *self)
{
    static const char *const keys[] = {
        "arguments", "folder",  "stdin",    "params",          "programs",
        "code_id",   "runtime", "platform", "given_variables", "withheld_inputs",
    };
    prov_node *command = self->command;
    int rc;

    for (size_t i = 0; i < PROV__COUNT(keys); i++) {
        json_t *value = prov__fact(self->step, keys[i]);

        if (value && (rc = prov__node_put(command, keys[i], json_incref(value))) < 0)
            return rc;
    }
    if ((rc = prov__node_put(command, "outputs", json_object())) < 0)
        return rc;
    if ((rc = prov__node_put(command, "recorded_as", json_incref(prov__fact(self->step, "uuid")))) <
        0)
        return rc;

    command->created = time_of(self->step, "started");
    return prov__string_set(&command->label, prov__fact_text(self->step, "name"));
}

static int end_command(builder *self)
{
    int status = (int)json_integer_value(prov__fact(self->step, "exit_status"));
    prov_node *command = self->command;
    int rc;

    if ((rc = prov__node_conclude(command, PROV_STATE_FINISHED, status, NULL)) < 0)
        return rc;
    command->duration = time_of(self->step, "ended") - command->created;
    if ((rc = prov__node_update(command)) < 0)
        return rc;
    return prov__fact(self->step, "invalid") ? prov_node_set_valid_cache(command, false) : PROV_OK;
}

static int add_step(builder *self, const prov__lineage_step *step)
{
    const char *program = json_string_value(json_array_get(prov__fact(step, "arguments"), 0));
    char *type = NULL;
    int rc;

    self->step = step;
    self->command = NULL;
    self->labels = json_object();

    if ((rc = prov__string_printf(&type, "command:%s", prov__path_leaf(program))) < 0)
        goto done;
    if ((rc = prov__node_new(&self->command, self->store, PROV_CALCULATION, "calculation.command",
                             type)) < 0)
        goto done;
    if ((rc = describe_command(self)) < 0)
        goto done;
    if ((rc = prov__node_write(self->command)) < 0)
        goto done;
    if ((rc = link_inputs(self)) < 0)
        goto done;
    if ((rc = add_outputs(self)) < 0)
        goto done;
    rc = end_command(self);

done:
    prov_node_free(self->command);
    json_decref(self->labels);
    free(type);
    return rc;
}

int prov__crate_build_graph(prov__crate *crate, const char *author)
{
    builder self = {.lineage = crate->lineage, .store = crate->scratch.store};
    int rc;

    if ((rc = prov__string_set(&self.store->author, author)) < 0)
        return rc;
    if ((rc = prov__txn_begin(self.store, PROV__WRITE)) < 0)
        return rc;

    self.outputs = json_array();
    self.first_inputs = json_object();
    for (size_t i = 0; i < self.lineage->steps.count && rc == PROV_OK; i++)
        rc = add_step(&self, &self.lineage->steps.items[i]);
    json_decref(self.outputs);
    json_decref(self.first_inputs);
    return prov__txn_end(self.store, rc);
}
