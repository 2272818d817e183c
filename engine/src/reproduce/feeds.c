#include "reproduce/feeds.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "command/labels.h"
#include "node/neighbours.h"
#include "node/node.h"
#include "node/repository.h"
#include "value/json_bytes.h"
#include "value/value.h"

static prov__lineage_step *last_step(prov_lineage *lineage)
{
    return &lineage->steps.items[lineage->steps.count - 1];
}

static int add_feed(prov__lineage_step *step, const char *input, size_t maker, const char *output)
{
    json_t *feed =
        json_pack("{sI so}", "step", (json_int_t)maker, "output", prov_json_from_bytes(output));

    return prov__value_set_bytes(step->feeds, input, feed);
}

static bool have_same_contents(const prov__entry *a, const prov__entry *b)
{
    if (!a || !b || !prov__entry_is_file(a) || !prov__entry_is_file(b))
        return false;
    return prov__digest_equal(&a->digest, &b->digest);
}

/* ---- Files ---- */

static int feed_stdin(prov__lineage_step *step, size_t maker, const prov__tree *outputs)
{
    const prov__entry *input = prov__tree_find(&step->inputs, PROV__STDIN_NAME);
    char *name;
    int rc = prov__file_name_in_project(&name, step, PROV__STDIN_NAME);

    if (name && have_same_contents(input, prov__tree_find(outputs, name)))
        rc = add_feed(step, PROV__STDIN_NAME, maker, name);
    free(name);
    return rc;
}

int prov__feed_files(prov_lineage *lineage, size_t maker)
{
    prov__lineage_step *step = last_step(lineage);
    const prov__tree *outputs = &lineage->steps.items[maker].outputs;
    int rc;

    /* One step may make many files for many steps, or gather from many. */
    const prov__tree *fewer = outputs->count < step->inputs.count ? outputs : &step->inputs;
    const prov__tree *more = fewer == outputs ? &step->inputs : outputs;

    for (size_t i = 0; i < fewer->count; i++) {
        const prov__entry *entry = &fewer->items[i];

        if (!have_same_contents(entry, prov__tree_find(more, entry->name)))
            continue;
        if ((rc = add_feed(step, entry->name, maker, entry->name)) < 0)
            return rc;
    }
    return feed_stdin(step, maker, outputs);
}

/* ---- Streams ---- */

int prov__stream_held_by(const char **out, prov_node *data)
{
    prov__ports creators = {0};
    int rc = prov__node_ports(&creators, data, PROV_INCOMING, PROV_LINK_CREATE);

    *out = NULL;
    if (prov__ports_find(&creators, PROV_LINK_CREATE, "stdout"))
        *out = PROV__STDOUT_NAME;
    if (prov__ports_find(&creators, PROV_LINK_CREATE, "stderr"))
        *out = PROV__STDERR_NAME;
    prov__ports_clear(&creators);
    return rc;
}

/* Whether a link with this label would be made for this input. */
static int has_label(bool *out, const prov__lineage_step *step, const char *input,
                     const char *label)
{
    const char *prefix =
        prov__starts_with(label, PROV__READ_LABELS) ? PROV__READ_LABELS : PROV__FILE_LABELS;
    char expected[PROV__FILE_LABEL_SIZE];
    json_t *taken = json_object();
    char *name;

    int rc = prov__file_name_in_project(&name, step, input);
    if (rc == PROV_OK)
        rc = prov__name_label(expected, taken, prefix, name ? name : input);
    *out = rc == PROV_OK && strcmp(expected, label) == 0;
    json_decref(taken);
    free(name);
    return rc;
}

/* Several inputs may have the contents. The one that the link is named after is the best. */
static int find_reader(const prov__entry **out, const prov__lineage_step *step,
                       const prov__entry *printed, const char *label)
{
    bool is_named = false;
    int rc;

    *out = NULL;
    for (size_t i = 0; i < step->inputs.count && !is_named; i++) {
        const prov__entry *input = &step->inputs.items[i];
        json_t *feed;

        if (!have_same_contents(input, printed))
            continue;
        if ((rc = prov__feed_find(&feed, step, input->name)) < 0)
            return rc;
        if (feed)
            continue;
        if ((rc = has_label(&is_named, step, input->name, label)) < 0)
            return rc;
        if (is_named || !*out)
            *out = input;
    }
    return PROV_OK;
}

/* A step may take one file both by its name and as its standard input. */
static int feed_by_both_names(prov__lineage_step *step, const char *name, size_t maker,
                              const char *stream)
{
    char *stdin_name;
    int rc = prov__file_name_in_project(&stdin_name, step, PROV__STDIN_NAME);

    if (stdin_name && strcmp(stdin_name, name) == 0)
        rc = add_feed(step, PROV__STDIN_NAME, maker, stream);
    if (rc == PROV_OK && prov__tree_find(&step->inputs, name))
        rc = add_feed(step, name, maker, stream);
    free(stdin_name);
    return rc;
}

int prov__feed_stream(prov_lineage *lineage, size_t maker, prov_node *data, const char *label)
{
    prov__lineage_step *step = last_step(lineage);
    prov__lineage_step *printer = &lineage->steps.items[maker];
    const prov__entry *input = NULL;
    const char *stream;
    char *name;
    int rc;

    if ((rc = prov__stream_held_by(&stream, data)) < 0 || !stream)
        return rc;
    if ((rc = find_reader(&input, step, prov__tree_find(&printer->outputs, stream), label)) < 0)
        return rc;
    if (!input)
        return prov__value_set(step->facts, "has_joined_input", json_true());

    if ((rc = prov__file_name_in_project(&name, step, input->name)) < 0)
        return rc;
    if (!name)
        return add_feed(step, input->name, maker, stream);

    rc = feed_by_both_names(step, name, maker, stream);
    if (rc == PROV_OK && !prov__fact(printer, prov__file_name_shown(stream)))
        rc = prov__value_set(printer->facts, prov__file_name_shown(stream),
                             prov_json_from_bytes(name));
    free(name);
    return rc;
}
