/* Taking a lineage from a store: walking back from a result, and listing each command after those
 * that made its inputs. */
#include <inttypes.h>
#include <prov/explain.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/error.h"
#include "command/place.h"
#include "file/path.h"
#include "node/neighbours.h"
#include "node/node.h"
#include "reproduce/feeds.h"
#include "reproduce/step_record.h"
#include "store/content_read.h"
#include "store/reading.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* Of each first input, this much is searched for the project's path. */
#define SEARCHED_BYTES (1 << 20)

/* A command whose makers are being listed. */
typedef struct visit {
    prov_node *command;
    prov__ports inputs;
    size_t next; /* of those */
} visit;

typedef struct walk {
    prov_lineage *lineage;
    struct {
        visit *items;
        size_t count, capacity;
    } open;            /* a stack, as a chain of restarts may be too long for recursion */
    json_t *listed;    /* from the UUID of each execution to the index of its step */
    json_t *spellings; /* from the digest of each file that was searched to what was found */
} walk;

static bool is_command(const prov_node *node)
{
    return strcmp(node->type, "calculation.command") == 0;
}

/* *out is NULL for a first input. */
static int load_creator(prov_node **out, prov_node *data)
{
    int rc = prov_node_creator(out, data);

    if (rc != PROV_ENOTFOUND)
        return rc;
    *out = NULL;
    return PROV_OK;
}

/* The index of the step for a command or for any clone of it, or NULL. */
static const json_t *find_listed(const walk *self, const prov_node *command)
{
    char uuid[PROV_UUID_SIZE];

    prov__uuid_format(uuid, prov__node_execution(command));
    return json_object_get(self->listed, uuid);
}

/* ---- Linking a new step to those before it ---- */

static int link_files(walk *self, prov__lineage_step *step, prov__node_set *linked,
                      const prov_node *creator)
{
    const json_t *index = find_listed(self, creator);
    int rc;

    if (prov__set_has(linked, creator->id))
        return PROV_OK;
    if ((rc = prov__set_put(linked, creator->id)) < 0)
        return rc;

    if (!is_command(creator))
        return prov__fact_append(step, "other_makers", creator->process_type);
    if (!index)
        return PROV_OK;
    return prov__feed_files(self->lineage, (size_t)json_integer_value(index));
}

static int link_makers(walk *self, prov__lineage_step *step, const prov__ports *inputs)
{
    prov__node_set linked = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        prov_node *creator;

        rc = load_creator(&creator, inputs->items[i].node);
        if (rc == PROV_OK && creator)
            rc = link_files(self, step, &linked, creator);
        prov_node_free(creator);
    }
    prov__set_clear(&linked);

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        const prov__port *input = &inputs->items[i];
        prov_node *creator;

        rc = load_creator(&creator, input->node);
        const json_t *index = creator ? find_listed(self, creator) : NULL;
        if (index)
            rc = prov__feed_stream(self->lineage, (size_t)json_integer_value(index), input->node,
                                   input->label);
        prov_node_free(creator);
    }
    return rc;
}

/* ---- Inputs that are tied to the project's place ---- */

static int search_text(bool *found, prov_store *store, const prov__entry *file, const char *wanted)
{
    prov__content_reader content = {0};
    char *text = malloc(SEARCHED_BYTES);
    size_t size = 0;

    int rc = text ? prov__content_open(&content, &store->core, &file->digest, file->name)
                  : prov__fail_memory();
    if (rc == PROV_OK)
        rc = prov__content_read(&size, &content, text, SEARCHED_BYTES, 0);

    /* A compiled program has the paths of its sources, and never opens them. */
    *found = rc == PROV_OK && !memchr(text, '\0', size) &&
             memmem(text, size, wanted, strlen(wanted)) != NULL;
    prov__content_close(&content);
    free(text);
    return rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT ? PROV_OK : rc;
}

static int spells_out(bool *out, walk *self, const prov__entry *file, const char *origin)
{
    char hex[PROV_HASH_SIZE];
    const json_t *known = json_object_get(self->spellings, prov__digest_format(hex, &file->digest));
    int rc;

    *out = json_is_true(known);
    if (known)
        return PROV_OK;
    if ((rc = search_text(out, self->lineage->store, file, origin)) < 0)
        return rc;
    return prov__value_set(self->spellings, hex, json_boolean(*out));
}

static int find_spelled_project(walk *self, prov__lineage_step *step, const char *origin)
{
    for (size_t i = 0; i < step->inputs.count && strlen(origin) > 1; i++) {
        const prov__entry *input = &step->inputs.items[i];
        bool found = input->target && prov__path_within(input->target, origin);
        bool is_first;
        int rc;

        if ((rc = prov__is_first_input(&is_first, step, input)) < 0)
            return rc;
        if (is_first && (rc = spells_out(&found, self, input, origin)) < 0)
            return rc;
        if (found)
            return prov__value_set(step->facts, "spells_project",
                                   prov_json_from_bytes(prov__file_name_shown(input->name)));
    }
    return PROV_OK;
}

/* ---- The walk ---- */

static int list_step(walk *self, const visit *done)
{
    prov_lineage *lineage = self->lineage;
    const char *label = prov_node_label(done->command);
    prov__lineage_step *step;
    char *origin = NULL;
    int rc;

    if ((rc = prov__lineage_add_step(&step, lineage)) < 0)
        goto done;
    if ((rc = prov__step_read_record(&origin, step, lineage, done->command)) < 0)
        goto done;
    if (*label && (rc = prov__value_set(step->facts, "name", prov_json_from_bytes(label))) < 0)
        goto done;
    if ((rc = link_makers(self, step, &done->inputs)) < 0)
        goto done;
    if ((rc = find_spelled_project(self, step, origin)) < 0)
        goto done;
    rc = prov__value_set(self->listed, prov__fact_text(step, "uuid"),
                         json_integer((json_int_t)lineage->steps.count - 1));

done:
    free(origin);
    return rc;
}

static int compare_ports(const void *a, const void *b)
{
    int64_t first = ((const prov__port *)a)->node->id;
    int64_t second = ((const prov__port *)b)->node->id;

    return (first > second) - (first < second);
}

static int open_visit(walk *self, prov_node *command)
{
    int rc;

    if ((rc = prov__set_put(&self->lineage->nodes, command->id)) < 0)
        return rc;
    if ((rc = PROV__RESERVE(&self->open)) < 0)
        return rc;

    visit *top = &self->open.items[self->open.count++];
    *top = (visit){.command = prov_node_retain(command)};
    if ((rc = prov__node_ports(&top->inputs, command, PROV_INCOMING, PROV_LINKS_INPUT)) < 0)
        return rc;

    /* So steps that do not depend on each other keep the order in which they ran. */
    if (top->inputs.count > 1)
        qsort(top->inputs.items, top->inputs.count, sizeof *top->inputs.items, compare_ports);
    return PROV_OK;
}

static void close_visit(walk *self)
{
    visit *top = &self->open.items[--self->open.count];

    prov_node_free(top->command);
    prov__ports_clear(&top->inputs);
}

static int visit_maker(walk *self, prov_node *data)
{
    prov_node *creator;
    int rc = load_creator(&creator, data);

    if (creator && is_command(creator) && !find_listed(self, creator) &&
        !prov__set_has(&self->lineage->nodes, creator->id))
        rc = open_visit(self, creator);
    prov_node_free(creator);
    return rc;
}

static int list_steps(prov_lineage *lineage, prov_node *last)
{
    walk self = {.lineage = lineage, .listed = json_object(), .spellings = json_object()};
    int rc = open_visit(&self, last);

    while (rc == PROV_OK && self.open.count > 0) {
        visit *top = &self.open.items[self.open.count - 1];

        if (top->next < top->inputs.count) {
            rc = visit_maker(&self, top->inputs.items[top->next++].node);
        } else {
            rc = list_step(&self, top);
            close_visit(&self);
        }
    }

    while (self.open.count > 0)
        close_visit(&self);
    free(self.open.items);
    json_decref(self.listed);
    json_decref(self.spellings);
    return rc;
}

/* ---- The names of the steps ---- */

/* A step without a label goes by a file that it makes, or else by its program. */
static json_t *suggest_name(const prov__lineage_step *step)
{
    const json_t *source = prov__fact(step, "stdout");

    if (prov__fact(step, "name"))
        return json_incref(prov__fact(step, "name"));
    if (!source)
        source = json_array_get(prov__fact(step, "outputs"), 0);
    if (!source)
        source = json_array_get(prov__fact(step, "arguments"), 0);

    const char *leaf = prov__path_leaf(json_string_value(source));
    const char *dot = strrchr(leaf, '.');
    return json_stringn(leaf, dot && dot > leaf ? (size_t)(dot - leaf) : strlen(leaf));
}

static int name_steps(prov_lineage *lineage)
{
    json_t *taken = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++) {
        prov__lineage_step *step = &lineage->steps.items[i];
        json_t *wish = suggest_name(step);
        json_t *name = wish ? prov__unique_name(taken, json_string_value(wish)) : NULL;

        rc = prov__value_set(step->facts, "name", name);
        json_decref(wish);
    }
    json_decref(taken);
    return rc;
}

/* ---- The result ---- */

/* The name, among the outputs of `command`, of the file or folder that `data` holds. */
static int find_output_name(char **out, prov_node *command, prov_node *data)
{
    prov__ports creators = {0};
    const char *key;
    json_t *label;
    int rc = prov__node_ports(&creators, data, PROV_INCOMING, PROV_LINK_CREATE);

    json_object_foreach (json_object_get(command->attributes, "outputs"), key, label) {
        bool is_it = json_is_string(label) &&
                     prov__ports_find(&creators, PROV_LINK_CREATE, json_string_value(label));

        if (rc == PROV_OK && is_it && !*out)
            rc = prov__key_to_bytes(out, key);
    }
    prov__ports_clear(&creators);
    return rc;
}

static int choose_result(prov_lineage *lineage, prov_node *command, prov_node *node)
{
    const char *stream;
    int rc;

    if (node == command)
        return prov__string_set(&lineage->result_output, "");

    if ((rc = prov__stream_held_by(&stream, node)) < 0)
        return rc;
    if (stream)
        return prov__string_set(&lineage->result_output, stream);

    if ((rc = find_output_name(&lineage->result_output, command, node)) < 0)
        return rc;
    if (!lineage->result_output)
        return prov__fail(PROV_ETYPE, "node %" PRId64 " is no result, but a record of a run",
                          node->id);
    if (!prov__path_is_plain(lineage->result_output))
        return prov__fail(PROV_ETYPE,
                          "'%s' was made outside the project, and so cannot be made "
                          "again in a scratch folder",
                          lineage->result_output);
    return PROV_OK;
}

/* The user's file may be one of many in a folder that the step made. */
static int narrow_result(prov_lineage *lineage, const prov__tree *outputs, const prov__place *place)
{
    const prov__entry *chosen = NULL;
    prov__reading file;
    size_t first;
    size_t count = prov__tree_range(&first, outputs, lineage->result_output);
    int rc;

    if ((rc = prov__file_identify(&file, &lineage->store->core, place->path)) < 0)
        return rc;

    for (size_t i = first; i < first + count; i++) {
        const prov__entry *entry = &outputs->items[i];

        if (!prov__entry_is_file(entry) || !prov__digest_equal(&entry->digest, &file.digest))
            continue;
        if (!chosen || strcmp(entry->name, place->name) == 0)
            chosen = entry;
    }
    return chosen ? prov__string_set(&lineage->result_output, chosen->name) : PROV_OK;
}

static int adopt_file(prov_lineage *lineage, const char *path)
{
    prov__lineage_step *last = &lineage->steps.items[lineage->steps.count - 1];
    const char *stream = prov__file_name_shown(lineage->result_output);
    bool is_stream = stream != lineage->result_output;
    prov__place place = {0};
    struct stat info;

    int rc = prov__place_of(&place, lineage->project, NULL, path);
    if (rc == PROV_OK && is_stream) {
        bool is_inside = !prov__path_within(place.name, PROV__OUTSIDE);
        const char *name = is_inside ? place.name : prov__path_leaf(place.name);

        rc = prov__value_set(last->facts, stream, prov_json_from_bytes(name));
    } else if (rc == PROV_OK && stat(path, &info) == 0 && S_ISREG(info.st_mode)) {
        rc = narrow_result(lineage, &last->outputs, &place);
    }
    prov__place_clear(&place);
    return rc;
}

static int name_result(prov_lineage *lineage)
{
    const prov__lineage_step *last = &lineage->steps.items[lineage->steps.count - 1];
    int rc;

    if (!*lineage->result_output)
        return prov__fact_bytes(&lineage->result_name, last, "name");

    rc = prov__file_name_in_project(&lineage->result_name, last, lineage->result_output);
    if (rc < 0 || lineage->result_name)
        return rc;
    return prov__string_set(&lineage->result_name, prov__file_name_shown(lineage->result_output));
}

/* ---- The whole lineage ---- */

static int load_last_command(prov_node **out, prov_node *node, const char *subject)
{
    int rc;

    if (node->kind != PROV_DATA)
        *out = prov_node_retain(node);
    else if ((rc = load_creator(out, node)) < 0)
        return rc;

    if (!*out)
        return prov__fail(PROV_ETYPE, "%s is a first input: no recorded run made it", subject);
    if ((*out)->kind == PROV_WORKFLOW)
        return prov__fail(PROV_ETYPE, "%s is a workflow; name one of its results", subject);
    if (!is_command(*out))
        return prov__fail(PROV_ETYPE, "%s comes from a %s, which is no command; try 'prov audit'",
                          subject, (*out)->type);
    if (prov_node_state(*out) != PROV_STATE_FINISHED)
        return prov__fail(PROV_ETYPE, "%s comes from a command that did not finish", subject);
    return PROV_OK;
}

/* `path` is the file that the node was found by, or NULL. */
static int gather(prov_lineage *lineage, prov_node *node, const char *path)
{
    prov_node *command = NULL;
    char *subject = NULL;
    int rc;

    lineage->store = node->store;
    if (path)
        rc = prov__string_printf(&subject, "'%s'", path);
    else
        rc = prov__string_printf(&subject, "node %" PRId64, node->id);
    if (rc < 0)
        goto done;

    if ((rc = load_last_command(&command, node, subject)) < 0)
        goto done;
    if ((rc = choose_result(lineage, command, node)) < 0)
        goto done;
    if ((rc = prov__project_here(&lineage->project)) < 0)
        goto done;
    if ((rc = list_steps(lineage, command)) < 0)
        goto done;
    if (path && (rc = adopt_file(lineage, path)) < 0)
        goto done;
    if ((rc = name_steps(lineage)) < 0)
        goto done;
    rc = name_result(lineage);

done:
    prov_node_free(command);
    free(subject);
    return rc;
}

static int new_from_node(prov_lineage **out, prov_node *node, const char *path)
{
    int rc = prov__lineage_new(out);

    if (rc == PROV_OK)
        rc = gather(*out, node, path);
    if (rc < 0) {
        prov_lineage_free(*out);
        *out = NULL;
    }
    return rc;
}

int prov_lineage_of_node(prov_lineage **out, prov_node *node)
{
    int rc;

    if (!out || !node)
        return prov__fail_null();
    *out = NULL;

    if ((rc = prov__node_check_stored(node, "take its lineage")) < 0)
        return rc;
    return new_from_node(out, node, NULL);
}

int prov_lineage_of_file(prov_lineage **out, prov_store *store, const char *path)
{
    prov_node *node;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;

    if ((rc = prov_node_find_by_content(&node, store, path)) < 0)
        return rc;
    rc = new_from_node(out, node, path);
    prov_node_free(node);
    return rc;
}
