#include "crate/withhold.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "crate/format.h"
#include "file/path.h"
#include "trace/private.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct censor {
    const prov_lineage *lineage;
    prov_lineage *copy;
    prov__warnings *warnings;
    json_t *private_digests; /* its keys; a copy of a private file is private under any name */
} censor;

/* ---- What is private ---- */

static bool is_stream(const char *name)
{
    return prov__file_name_shown(name) != name;
}

/* The file's path in the project or outside it, or NULL for a stream that had none. */
static int find_path(char **out, const prov__lineage_step *step, const char *name)
{
    if (is_stream(name))
        return prov__fact_bytes(out, step, prov__file_name_shown(name));
    *out = NULL;
    return prov__string_set(out, name);
}

static int is_private_path(bool *out, const censor *self, const char *path)
{
    *out = prov__name_is_hidden(path);
    if (*out || !self->lineage->project)
        return PROV_OK;
    if (path[0] == '/')
        return prov__is_private(out, "/", path + 1);
    return prov__is_private(out, self->lineage->project, path);
}

/* It is so if it was private then, or if its path is now. A pipe has no permissions to go by. */
static int is_private_itself(bool *out, const censor *self, const prov__lineage_step *step,
                             const prov__entry *entry)
{
    char *path;
    int rc = find_path(&path, step, entry->name);

    *out = path && (entry->privacy.from_group & entry->privacy.from_others) != 0;
    if (path && !*out)
        rc = is_private_path(out, self, path);
    free(path);
    return rc;
}

static int is_private(bool *out, const censor *self, const prov__lineage_step *step,
                      const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE];

    *out = prov__entry_is_file(entry) &&
           json_object_get(self->private_digests, prov__digest_format(hex, &entry->digest));
    if (*out || entry->kind == PROV__FOLDER)
        return PROV_OK;
    return is_private_itself(out, self, step, entry);
}

static int find_private_files(censor *self, const prov__lineage_step *step, const prov__tree *files)
{
    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *entry = &files->items[i];
        char hex[PROV_HASH_SIZE];
        bool found = false;
        int rc;

        if (prov__entry_is_file(entry) && (rc = is_private_itself(&found, self, step, entry)) < 0)
            return rc;
        if (!found)
            continue;
        prov__digest_format(hex, &entry->digest);
        if ((rc = prov__value_set(self->private_digests, hex, json_true())) < 0)
            return rc;
    }
    return PROV_OK;
}

/* The others go into the copy. */
static int find_private_outside_files(censor *self)
{
    const char *key;
    json_t *digest;

    json_object_foreach (self->lineage->outside_files, key, digest) {
        bool found = false;
        char *path;
        int rc;

        if ((rc = prov__key_to_bytes(&path, key)) < 0)
            return rc;
        rc = is_private_path(&found, self, path);
        free(path);

        if (rc == PROV_OK && !found)
            rc = prov__value_set(self->copy->outside_files, key, json_incref(digest));
        else if (rc == PROV_OK && json_is_string(digest))
            rc = prov__value_set(self->private_digests, json_string_value(digest), json_true());
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int find_private_digests(censor *self)
{
    const prov__digest of_nothing = prov__digest_of("", 0);
    char hex[PROV_HASH_SIZE];
    const char *path;
    json_t *digest;
    void *next;
    int rc;

    for (size_t i = 0; i < self->lineage->steps.count; i++) {
        const prov__lineage_step *step = &self->lineage->steps.items[i];

        if ((rc = find_private_files(self, step, &step->inputs)) < 0)
            return rc;
        if ((rc = find_private_files(self, step, &step->outputs)) < 0)
            return rc;
    }
    if ((rc = find_private_outside_files(self)) < 0)
        return rc;

    /* An empty file is a copy of nothing. */
    json_object_del(self->private_digests, prov__digest_format(hex, &of_nothing));

    json_object_foreach_safe (self->copy->outside_files, next, path, digest)
        if (json_is_string(digest) &&
            json_object_get(self->private_digests, json_string_value(digest)))
            json_object_del(self->copy->outside_files, path);
    return PROV_OK;
}

/* ---- Files ---- */

/* All in a hidden folder go by that folder's name, which tells less, and is shorter. */
static int add_withheld(prov__strings *names, const char *name)
{
    const char *hidden = name[0] == '.' ? name : strstr(name, "/.");
    size_t length = strlen(name);

    if (hidden && !is_stream(name))
        length = (size_t)(hidden + 1 - name) + strcspn(hidden + 1, "/");
    return prov__strings_adopt(names, strndup(name, length));
}

static int copy_inputs(prov__strings *withheld, censor *self, prov__lineage_step *copy,
                       const prov__lineage_step *step)
{
    for (size_t i = 0; i < step->inputs.count; i++) {
        const prov__entry *entry = &step->inputs.items[i];
        bool is_withheld = !prov__crate_allows_input(entry);
        json_t *feed;
        int rc;

        if (!is_withheld && (rc = is_private(&is_withheld, self, step, entry)) < 0)
            return rc;
        if ((rc = prov__feed_find(&feed, step, entry->name)) < 0)
            return rc;

        /* One that an earlier step makes is made again, and so is not missed. */
        if (!is_withheld)
            rc = prov__tree_add(&copy->inputs, entry->name, entry);
        else if (!feed)
            rc = add_withheld(withheld, prov__file_name_shown(entry->name));
        if (rc < 0)
            return rc;
    }
    return prov__tree_settle(&copy->inputs);
}

/* The store did not keep these for fear of that, and only a result is published on request. */
static int may_hold_secret(bool *out, const censor *self, const prov__lineage_step *step,
                           const char *name)
{
    const prov_lineage *lineage = self->lineage;
    bool is_last = step == &lineage->steps.items[lineage->steps.count - 1];

    *out = false;
    if (!prov__fact(step, "secrets") || (is_last && strcmp(name, lineage->result_output) == 0))
        return PROV_OK;

    json_t *key = prov_json_from_bytes(name);
    if (!key)
        return prov__fail_memory();
    *out = prov__value_lists(prov__fact(step, "unkept_outputs"), json_string_value(key));
    json_decref(key);
    return PROV_OK;
}

static int copy_outputs(prov__strings *withheld, censor *self, prov__lineage_step *copy,
                        const prov__lineage_step *step)
{
    for (size_t i = 0; i < step->outputs.count; i++) {
        const prov__entry *entry = &step->outputs.items[i];
        bool is_withheld;
        int rc;

        if ((rc = is_private(&is_withheld, self, step, entry)) < 0)
            return rc;
        if (!is_withheld && (rc = may_hold_secret(&is_withheld, self, step, entry->name)) < 0)
            return rc;
        if (is_withheld)
            rc = add_withheld(withheld, entry->name);
        else
            rc = prov__tree_add(&copy->outputs, entry->name, entry);
        if (rc < 0)
            return rc;
    }
    return prov__tree_settle(&copy->outputs);
}

/* Lists the names as a fact of the step, warns of them, and clears the list. */
static int record_names(censor *self, prov__lineage_step *copy, const char *key,
                        const char *warning, prov__strings *names)
{
    int rc = PROV_OK;

    prov__strings_sort(names);
    for (size_t i = 0; i < names->count && rc == PROV_OK; i++)
        rc = prov__fact_append(copy, key, names->items[i]);
    if (rc == PROV_OK)
        rc = prov__warn_of_all_names(self->warnings, copy, warning, names);
    prov__strings_clear(names);
    return rc;
}

/* ---- Steps ---- */

/* One that was unset needs no value. */
static int list_variables(prov__strings *names, json_t *variables)
{
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (variables, name, value)
        if (!json_is_null(value) && (rc = prov__strings_add(names, name)) < 0)
            return rc;
    return PROV_OK;
}

static int copy_step(censor *self, const prov__lineage_step *step)
{
    prov__strings names = {0};
    prov__lineage_step *copy;
    const char *misfit; /* such as the absolute path of a standard input, which is left out */
    int rc;

    if ((rc = prov__lineage_add_step(&copy, self->copy)) < 0)
        goto done;
    if ((rc = prov__crate_copy_facts(&misfit, copy->facts, step->facts)) < 0)
        goto done;
    if (!prov__fact(copy, "name") || !prov__fact(copy, "folder") ||
        !prov__fact(copy, "exit_status")) {
        rc = prov__fail(PROV_ETYPE, "a crate cannot hold the '%s' of a step", misfit);
        goto done;
    }
    if (json_object_update(copy->feeds, step->feeds) < 0) {
        rc = prov__fail_memory();
        goto done;
    }

    if ((rc = list_variables(&names, prov__fact(step, "env"))) < 0)
        goto done;
    if ((rc = list_variables(&names, prov__fact(step, "unkeyed"))) < 0)
        goto done;
    if ((rc = record_names(self, copy, "given_variables",
                           "a crate has no values of variables, so readers must set", &names)) < 0)
        goto done;

    if ((rc = copy_inputs(&names, self, copy, step)) < 0)
        goto done;
    if ((rc = record_names(
             self, copy, "withheld_inputs",
             "inputs that are private or lead out of the project are left out:", &names)) < 0)
        goto done;

    if ((rc = copy_outputs(&names, self, copy, step)) < 0)
        goto done;
    rc = record_names(self, copy, "withheld_outputs", "private outputs are left out:", &names);

done:
    prov__strings_clear(&names);
    return rc;
}

static int copy_result(censor *self)
{
    const prov_lineage *lineage = self->lineage;
    prov_lineage *copy = self->copy;
    const prov__tree *outputs = &copy->steps.items[copy->steps.count - 1].outputs;
    int rc;

    if (*lineage->result_output && !prov__tree_holds(outputs, lineage->result_output))
        return prov__fail(PROV_ESTATE,
                          "'%s' is private, or is a copy of a private file, and so cannot be "
                          "published; make it again so that others may read it",
                          lineage->result_name);

    if ((rc = prov__string_set(&copy->result_output, lineage->result_output)) < 0)
        return rc;
    return prov__string_set(&copy->result_name, lineage->result_name);
}

int prov__lineage_copy_public(prov_lineage *copy, const prov_lineage *lineage,
                              prov__warnings *warnings)
{
    censor self = {
        .lineage = lineage,
        .copy = copy,
        .warnings = warnings,
        .private_digests = json_object(),
    };
    int rc = self.private_digests ? find_private_digests(&self) : prov__fail_memory();

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++)
        rc = copy_step(&self, &lineage->steps.items[i]);
    if (rc == PROV_OK)
        rc = copy_result(&self);
    json_decref(self.private_digests);
    return rc;
}
