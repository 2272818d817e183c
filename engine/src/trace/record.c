#include "trace/record.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/path.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* False unless the state is a folder, a link, or a file with a digest. A link's target points into
 * `state`. */
static bool parse_state(prov__entry *out, char *state)
{
    char *space = strchr(state, ' ');

    if (strcmp(state, "folder") == 0) {
        *out = (prov__entry){.kind = PROV__FOLDER};
        return true;
    }
    if (!space)
        return false;
    if (prov__starts_with(state, "link ")) {
        *out = (prov__entry){.kind = PROV__LINK, .target = space + 1};
        return true;
    }

    *out = (prov__entry){.kind = prov__starts_with(state, "file ") ? PROV__FILE : PROV__EXECUTABLE};
    return prov__digest_parse(&out->digest, space + 1);
}

static int add_input(prov__tree *out, const char *key, const json_t *value, bool layout)
{
    char *name = NULL;
    char *state = NULL;
    prov__entry entry;
    int rc;

    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        goto done;
    if ((rc = prov_json_to_bytes(&state, value)) < 0)
        goto done;

    if (parse_state(&entry, state) && (layout || prov__entry_is_file(&entry)))
        rc = prov__tree_add(out, name, &entry);

done:
    free(name);
    free(state);
    return rc;
}

int prov__record_files(prov__tree *out, json_t *paths, bool layout)
{
    const char *key;
    json_t *value;

    json_object_foreach (paths, key, value) {
        bool below_project = key[0] != '\0' && prov__record_path_is_inside(key);
        int rc;

        /* A path that may be in several states is an output. */
        if (!below_project || !json_is_string(value))
            continue;
        if ((rc = add_input(out, key, value, layout)) < 0)
            return rc;
    }
    return prov__tree_settle(out);
}

int prov__trace_inputs(prov__tree *out, const json_t *record, bool layout)
{
    return prov__record_files(out, json_object_get(record, "paths"), layout);
}

bool prov__record_path_is_inside(const char *path)
{
    return path[0] != '/' && strcmp(path, "..") != 0 && !prov__starts_with(path, "../");
}

int prov__record_locate(char **out, const char *project, const char *key)
{
    char *name;
    int rc;

    *out = NULL;
    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        return rc;
    if (*name == '/' || prov__path_is_plain(name))
        rc = prov__path_join(out, project, name);
    else
        rc = prov__path_absolute(out, project, *name ? name : ".");
    free(name);
    return rc;
}

int prov__record_changed_paths(json_t **out, const json_t *record)
{
    static const char *const lists[] = {"written", "contested", "logs"};
    json_t *left = json_object_get(record, "left");

    *out = json_is_object(left) ? json_copy(left) : json_object();
    if (!*out)
        return prov__fail_memory();

    for (size_t i = 0; i < PROV__COUNT(lists); i++) {
        const json_t *list = json_object_get(record, lists[i]);
        bool are_logs = strcmp(lists[i], "logs") == 0;

        for (size_t k = 0; k < json_array_size(list); k++) {
            const char *key = json_string_value(json_array_get(list, k));
            int rc;

            if (key && (rc = prov__value_set(*out, key, json_boolean(!are_logs))) < 0)
                return rc;
        }
    }
    return PROV_OK;
}
