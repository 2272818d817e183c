/* Taking a lineage from a store: walking back from a result, and listing each command after those
 * that made its inputs. */
#include <stdlib.h>
#include <string.h>

#include "accept/acceptances.h"
#include "base/array.h"
#include "base/error.h"
#include "command/observed/trace.h"
#include "command/place.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/neighbours.h"
#include "node/node.h"
#include "node/repository.h"
#include "reproduce/feeds.h"
#include "reproduce/step_record.h"
#include "reproduce/subject.h"
#include "store/content_read.h"
#include "trace/record.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* Of each first input, this much is searched for the project's path. */
#define SEARCHED_BYTES (1 << 20)

/* A command whose makers are being listed. */
typedef struct visit {
    prov_node *command;
    prov__ports inputs;
    prov__node_set writers; /* the commands that left its inputs, and that no link leads to */
    size_t next;            /* of the inputs, and then of the writers */
} visit;

typedef struct walk {
    prov_lineage *lineage;
    prov__writers *writers;
    struct {
        visit *items;
        size_t count, capacity;
    } open;            /* a stack, as a chain of restarts may be too long for recursion */
    json_t *listed;    /* from the UUID of each execution to the index of its step */
    json_t *spellings; /* from the digest of each file that was searched to what was found */
} walk;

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

    if (!prov__is_command(creator))
        return prov__fact_append(step, "other_makers", creator->process_type);
    if (!index)
        return PROV_OK;
    return prov__feed_files(self->lineage, (size_t)json_integer_value(index));
}

static int link_makers(walk *self, prov__lineage_step *step, const visit *done)
{
    const prov__ports *inputs = &done->inputs;
    const prov__ids *writers = &done->writers.ids;
    prov__node_set linked = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < writers->count && rc == PROV_OK; i++) {
        prov_node *writer = NULL;

        rc = prov_node_load_id(&writer, self->lineage->store, writers->items[i]);
        if (rc == PROV_OK)
            rc = link_files(self, step, &linked, writer);
        prov_node_free(writer);
    }

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        prov_node *creator;

        rc = prov__load_creator(&creator, inputs->items[i].node);
        if (rc == PROV_OK && creator)
            rc = link_files(self, step, &linked, creator);
        prov_node_free(creator);
    }
    prov__set_clear(&linked);

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        const prov__port *input = &inputs->items[i];
        prov_node *creator;

        rc = prov__load_creator(&creator, input->node);
        const json_t *index = creator ? find_listed(self, creator) : NULL;
        if (index)
            rc = prov__feed_stream(self->lineage, (size_t)json_integer_value(index), input->node,
                                   input->label);
        prov_node_free(creator);
    }
    return rc;
}

/* ---- Inputs whose makers cannot be steps ---- */

static int note_if_appended(walk *self, prov__lineage_step *step, const prov_node *command,
                            const prov__entry *input)
{
    prov__writer writer = {0};
    bool is_first;
    char *name;
    int rc;

    if ((rc = prov__is_first_input(&is_first, step, input)) < 0 || !is_first)
        return rc;

    rc = prov__file_name_in_project(&name, step, input->name);
    if (name)
        rc = prov__writers_find(&writer, self->writers, name, &input->digest, command);
    if (writer.appended)
        rc = prov__fact_append(step, "appended_inputs", name);
    free(name);
    return rc;
}

static int note_if_made(walk *self, prov__lineage_step *step, const prov_node *command,
                        const prov__entry *input)
{
    const char *path = prov__name_shown(input->name);
    bool was_made;
    int rc = prov__writers_wrote_outside(&was_made, self->writers, path, &input->digest, command);

    if (rc < 0 || !was_made || prov__value_lists(prov__fact(step, "made_outside"), path))
        return rc;
    return prov__fact_append(step, "made_outside", path);
}

static int find_gaps(walk *self, prov__lineage_step *step, const prov_node *command,
                     const prov__tree *outside)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < step->inputs.count && rc == PROV_OK; i++)
        rc = note_if_appended(self, step, command, &step->inputs.items[i]);
    for (size_t i = 0; i < outside->count && rc == PROV_OK; i++)
        rc = note_if_made(self, step, command, &outside->items[i]);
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
    prov__tree outside = {0};
    char *origin = NULL;
    int rc;

    if ((rc = prov__lineage_add_step(&step, lineage)) < 0)
        goto done;
    if ((rc = prov__step_read_record(&outside, step, lineage, done->command)) < 0)
        goto done;
    if ((rc = prov__fact_bytes(&origin, step, "origin")) < 0)
        goto done;
    if (*label && (rc = prov__value_set(step->facts, "name", prov_json_from_bytes(label))) < 0)
        goto done;
    if ((rc = link_makers(self, step, done)) < 0)
        goto done;
    if ((rc = find_gaps(self, step, done->command, &outside)) < 0)
        goto done;
    if ((rc = find_spelled_project(self, step, origin)) < 0)
        goto done;
    rc = prov__value_set(self->listed, prov__fact_text(step, "uuid"),
                         json_integer((json_int_t)lineage->steps.count - 1));

done:
    prov__tree_clear(&outside);
    free(origin);
    return rc;
}

static int compare_ports(const void *a, const void *b)
{
    int64_t first = ((const prov__port *)a)->node->id;
    int64_t second = ((const prov__port *)b)->node->id;

    return (first > second) - (first < second);
}

static int add_writers(walk *self, visit *top, const prov__tree *files)
{
    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *file = &files->items[i];
        const char *name = file->name;
        prov__writer writer;
        int rc;

        if (strcmp(name, PROV__STDIN_NAME) == 0)
            name = prov__node_text(top->command, "stdin");
        if (!name || !prov__entry_is_file(file) || name[0] == '/')
            continue;

        rc = prov__writers_find(&writer, self->writers, name, &file->digest, top->command);
        if (rc == PROV_OK && writer.id && !writer.appended)
            rc = prov__set_put(&top->writers, writer.id);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int find_writers(walk *self, visit *top)
{
    const prov__tree *declared;
    prov__tree seen = {0};
    json_t *record = NULL;

    int rc = prov__node_tree(&declared, top->command);
    if (rc == PROV_OK)
        rc = add_writers(self, top, declared);
    if (rc == PROV_OK)
        rc = prov__trace_of_node(&record, top->command);
    if (rc == PROV_OK)
        rc = prov__trace_inputs(&seen, record, false);
    if (rc == PROV_OK)
        rc = add_writers(self, top, &seen);

    prov__set_sort(&top->writers);
    prov__tree_clear(&seen);
    json_decref(record);
    return rc;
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
    return find_writers(self, top);
}

static void close_visit(walk *self)
{
    visit *top = &self->open.items[--self->open.count];

    prov_node_free(top->command);
    prov__ports_clear(&top->inputs);
    prov__set_clear(&top->writers);
}

/* *out is NULL if the next input has no maker. */
static int load_next_maker(prov_node **out, visit *top)
{
    size_t index = top->next++;

    if (index < top->inputs.count)
        return prov__load_creator(out, top->inputs.items[index].node);
    return prov_node_load_id(out, top->command->store,
                             top->writers.ids.items[index - top->inputs.count]);
}

static int visit_next_maker(walk *self, visit *top)
{
    prov_node *maker = NULL;
    int rc = load_next_maker(&maker, top);
    bool is_new = maker && prov__is_command(maker) && !find_listed(self, maker);

    if (is_new)
        rc = prov__acceptances_prefer_kept(&maker, self->lineage->project);
    if (is_new && rc == PROV_OK && !prov__set_has(&self->lineage->nodes, maker->id))
        rc = open_visit(self, maker);
    prov_node_free(maker);
    return rc;
}

static int list_steps(prov_lineage *lineage, prov__writers *writers, prov_node *last)
{
    walk self = {
        .lineage = lineage,
        .writers = writers,
        .listed = json_object(),
        .spellings = json_object(),
    };
    int rc = open_visit(&self, last);

    while (rc == PROV_OK && self.open.count > 0) {
        visit *top = &self.open.items[self.open.count - 1];

        if (top->next < top->inputs.count + top->writers.ids.count) {
            rc = visit_next_maker(&self, top);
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

static int gather(prov_lineage *lineage, prov__writers *writers, const prov__subject *subject)
{
    int rc;

    if ((rc = prov__string_set(&lineage->result_output, subject->output)) < 0)
        return rc;
    if ((rc = list_steps(lineage, writers, subject->command)) < 0)
        return rc;

    if (subject->stream_file) {
        prov__lineage_step *last = &lineage->steps.items[lineage->steps.count - 1];

        rc = prov__value_set(last->facts, prov__file_name_shown(subject->output),
                             prov_json_from_bytes(subject->stream_file));
    }
    if (rc < 0 || (rc = name_steps(lineage)) < 0)
        return rc;
    return name_result(lineage);
}

/* A node is taken at its word. A file stands for the result that would be served for it now. */
static int find_subject(prov__subject *out, prov__writers *writers, const char *project,
                        prov_node *node, const char *path)
{
    int rc;

    if (node)
        return prov__subject_of_node(out, node);
    if ((rc = prov__subject_of_file(out, writers, project, path)) < 0)
        return rc;
    return prov__acceptances_prefer_kept(&out->command, project);
}

/* One of `node` and `path` is NULL. */
static int new_lineage(prov_lineage **out, prov_store *store, prov_node *node, const char *path)
{
    prov__writers writers = {.store = store};
    prov__subject subject = {0};
    int rc;

    if ((rc = prov__lineage_new(out)) < 0)
        goto done;
    (*out)->store = store;

    if ((rc = prov__project_here(&(*out)->project)) < 0)
        goto done;
    if ((rc = find_subject(&subject, &writers, (*out)->project, node, path)) < 0)
        goto done;
    rc = gather(*out, &writers, &subject);

done:
    prov__subject_clear(&subject);
    prov__writers_clear(&writers);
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
    return new_lineage(out, node->store, node, NULL);
}

int prov_lineage_of_file(prov_lineage **out, prov_store *store, const char *path)
{
    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;
    return new_lineage(out, store, NULL, path);
}
