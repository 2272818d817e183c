#include "reproduce/subject.h"

#include <inttypes.h>
#include <prov/explain.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "checkout/redirect.h"
#include "command/place.h"
#include "file/path.h"
#include "node/neighbours.h"
#include "node/repository.h"
#include "reproduce/feeds.h"
#include "store/reading.h"
#include "value/json_bytes.h"

bool prov__is_command(const prov_node *node)
{
    return strcmp(node->type, "calculation.command") == 0;
}

int prov__load_creator(prov_node **out, prov_node *data)
{
    int rc = prov_node_creator(out, data);

    if (rc != PROV_ENOTFOUND)
        return rc;
    *out = NULL;
    return PROV_OK;
}

void prov__subject_clear(prov__subject *subject)
{
    prov_node_free(subject->command);
    free(subject->output);
    free(subject->stream_file);
    *subject = (prov__subject){0};
}

/* ---- A node ---- */

static int check_command(const prov_node *maker, const char *shown)
{
    if (maker->kind == PROV_WORKFLOW)
        return prov__fail(PROV_ETYPE, "%s is a workflow; name one of its results", shown);
    if (!prov__is_command(maker))
        return prov__fail(PROV_ETYPE, "%s comes from a %s, which is no command; try 'prov audit'",
                          shown, maker->type);
    if (prov_node_state(maker) != PROV_STATE_FINISHED)
        return prov__fail(PROV_ETYPE, "%s comes from a command that did not finish", shown);
    return PROV_OK;
}

/* The name, among the outputs of `command`, of the file, folder or stream that `data` holds. */
static int find_output_name(char **out, prov_node *command, prov_node *data)
{
    prov__ports creators = {0};
    const char *stream;
    const char *key;
    json_t *label;
    int rc;

    if ((rc = prov__stream_held_by(&stream, data)) < 0)
        return rc;
    if (stream)
        return prov__string_set(out, stream);

    rc = prov__node_ports(&creators, data, PROV_INCOMING, PROV_LINK_CREATE);
    json_object_foreach (json_object_get(command->attributes, "outputs"), key, label) {
        bool is_it = json_is_string(label) &&
                     prov__ports_find(&creators, PROV_LINK_CREATE, json_string_value(label));

        if (rc == PROV_OK && is_it && !*out)
            rc = prov__key_to_bytes(out, key);
    }
    prov__ports_clear(&creators);
    return rc;
}

static int fail_outside(const char *path)
{
    return prov__fail(PROV_ETYPE,
                      "'%s' was made outside the project, and so cannot be made again in a "
                      "scratch folder",
                      path);
}

static int take_node(prov__subject *out, prov_node *node, const char *shown)
{
    int rc;

    if (node->kind != PROV_DATA) {
        out->command = prov_node_retain(node);
        rc = check_command(node, shown);
        return rc < 0 ? rc : prov__string_set(&out->output, "");
    }

    if ((rc = prov__load_creator(&out->command, node)) < 0)
        return rc;
    if (!out->command)
        return prov__fail(PROV_ETYPE, "%s is no run's output; if a file has it, name that file",
                          shown);
    if ((rc = check_command(out->command, shown)) < 0)
        return rc;
    if ((rc = find_output_name(&out->output, out->command, node)) < 0)
        return rc;

    if (!out->output)
        return prov__fail(PROV_ETYPE, "%s is no result, but a record of a run", shown);
    return prov__path_is_plain(out->output) ? PROV_OK : fail_outside(out->output);
}

int prov__subject_of_node(prov__subject *out, prov_node *node)
{
    char *shown;
    int rc = prov__string_printf(&shown, "node %" PRId64, node->id);

    if (rc == PROV_OK)
        rc = take_node(out, node, shown);
    free(shown);
    return rc;
}

/* ---- A file ---- */

typedef struct search {
    prov__subject *subject;
    prov__writers *writers;
    const char *path; /* as it was given */
    char *shown;      /* that, in quotes */
    prov__place place;
    prov__place real_place; /* with its links resolved */
    bool is_file;
    prov__digest digest; /* of a file */
    prov_node *holder;   /* the best node with its contents, or NULL */
    bool found;
} search;

static int examine(search *self, const char *project)
{
    prov_store *store = self->writers->store;
    prov__reading reading;
    struct stat info;
    int rc;

    if ((rc = prov__string_printf(&self->shown, "'%s'", self->path)) < 0)
        return rc;
    if (stat(self->path, &info) < 0)
        return prov__fail_errno("cannot read '%s'", self->path);
    if ((rc = prov__place_of(&self->place, project, NULL, self->path)) < 0)
        return rc;

    char *real = realpath(self->path, NULL);
    rc = prov__place_of(&self->real_place, project, NULL, real ? real : self->path);
    free(real);

    self->is_file = S_ISREG(info.st_mode);
    if (rc < 0 || !self->is_file)
        return rc;
    if ((rc = prov__file_identify(&reading, &store->core, self->real_place.path)) < 0)
        return rc;
    self->digest = reading.digest;
    return PROV_OK;
}

static bool is_stream(const char *output)
{
    return prov__file_name_shown(output) != output;
}

static int match_stream(search *self)
{
    const char *name = self->place.name;
    int64_t stream;
    int rc = prov__redirect_find_whole(&stream, self->writers->store, self->real_place.path,
                                       &self->digest);

    if (rc < 0 || stream != self->holder->id)
        return rc;
    self->found = true;
    return prov__string_set(&self->subject->stream_file,
                            prov__path_within(name, PROV__OUTSIDE) ? prov__path_leaf(name) : name);
}

/* The user's file may be one of many in a folder that the command made. */
static int match_name(search *self, const char *name)
{
    const char *inner = prov__path_within(name, self->subject->output);
    const prov__tree *files;
    int rc;

    if (!inner)
        return PROV_OK;
    if ((rc = prov__node_tree(&files, self->holder)) < 0)
        return rc;

    const prov__entry *file = prov__tree_find(files, inner);
    self->found =
        !*inner || (file && self->is_file && prov__digest_equal(&file->digest, &self->digest));
    return self->found ? prov__string_set(&self->subject->output, name) : PROV_OK;
}

/* Leaves the subject with the maker of the holder, if there is one, even if that is not the file's. */
static int search_outputs(search *self)
{
    prov_node *creator;
    int rc = prov_node_find_by_content(&self->holder, self->writers->store, self->path);

    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;
    if ((rc = prov__load_creator(&creator, self->holder)) < 0 || !creator)
        return rc;
    prov_node_free(creator);

    if ((rc = take_node(self->subject, self->holder, self->shown)) < 0)
        return rc;
    if (is_stream(self->subject->output))
        return match_stream(self);
    if ((rc = match_name(self, self->place.name)) < 0 || self->found)
        return rc;
    return match_name(self, self->real_place.name);
}

static int search_records(search *self)
{
    const char *name = prov__name_shown(self->real_place.name);
    prov__subject *subject = self->subject;
    prov__writer writer;
    int rc = prov__writers_find(&writer, self->writers, name, &self->digest, NULL);

    if (rc < 0 || !writer.id)
        return rc;
    if (name[0] == '/')
        return fail_outside(self->path);
    if (writer.appended)
        return prov__fail(PROV_ETYPE,
                          "node %" PRId64 " only added to %s, so that cannot be made again; -o "
                          "makes such a file a result",
                          writer.id, self->shown);

    prov__subject_clear(subject);
    self->found = true;
    if ((rc = prov_node_load_id(&subject->command, self->writers->store, writer.id)) < 0)
        return rc;
    if ((rc = check_command(subject->command, self->shown)) < 0)
        return rc;
    return prov__string_set(&subject->output, name);
}

static int check_is_not_joined(const search *self)
{
    prov__ids streams = {0};
    int rc = prov__redirect_find_parts(&streams, self->writers->store, self->real_place.path);

    if (rc == PROV_OK && streams.count > 0)
        rc = prov__fail(PROV_ETYPE,
                        "%s joins what was printed with other text, and so cannot be made again; "
                        "its last such part is node %" PRId64,
                        self->shown, streams.items[0]);
    prov__ids_clear(&streams);
    return rc;
}

static int fail_unmade(const search *self)
{
    const prov__subject *twin = self->subject;
    int rc;

    if ((rc = check_is_not_joined(self)) < 0)
        return rc;
    if (twin->command)
        return prov__fail(
            PROV_ETYPE,
            "no recorded run made %s, but it has bytes that are in the output '%s' of node %" PRId64
            "; if it is a copy of that, name node %" PRId64,
            self->shown, prov__file_name_shown(twin->output), twin->command->id, self->holder->id);
    if (self->holder)
        return prov__fail(PROV_ETYPE, "%s is a first input: no recorded run made it", self->shown);

    /* This fails again, and has the words for it. */
    prov_node *none = NULL;
    rc = prov_node_find_by_content(&none, self->writers->store, self->path);
    prov_node_free(none);
    return rc < 0 ? rc : prov__fail(PROV_EBUSY, "%s has just changed; try again", self->shown);
}

int prov__subject_of_file(prov__subject *out, prov__writers *writers, const char *project,
                          const char *path)
{
    search self = {.subject = out, .writers = writers, .path = path};
    int rc = examine(&self, project);

    if (rc == PROV_OK)
        rc = search_outputs(&self);
    if (rc == PROV_OK && !self.found && self.is_file)
        rc = search_records(&self);
    if (rc == PROV_OK && !self.found)
        rc = fail_unmade(&self);

    prov_node_free(self.holder);
    prov__place_clear(&self.place);
    prov__place_clear(&self.real_place);
    free(self.shown);
    return rc;
}
