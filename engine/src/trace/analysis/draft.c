#include "trace/analysis/draft.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "file/path.h"
#include "value/json_bytes.h"
#include "value/value.h"

bool prov__draft_is_in_project(const prov__draft *draft, const char *path)
{
    return prov__path_within(path, draft->scope->project) != NULL;
}

const char *prov__draft_shown(const prov__draft *draft, const char *path)
{
    const char *inside = prov__path_within(path, draft->scope->project);

    return inside ? inside : path;
}

static bool climbs_out(const prov__draft *draft, const char *path, prov__route route)
{
    if (!route.relative)
        return false;
    return !prov__draft_is_in_project(draft, path) ||
           route.top_length < strlen(draft->scope->project);
}

/* Up from the project to the highest folder on the route, and down from there. */
static int climbing_path(char **out, const prov__draft *draft, const char *path, prov__route route)
{
    prov__buffer text = {0};
    char *top = strdup(draft->scope->project);

    if (!top)
        return prov__fail_memory();
    while (*top && (strlen(top) > route.top_length || !prov__path_within(path, top))) {
        *strrchr(top, '/') = '\0';
        prov__buffer_text(&text, text.size ? "/.." : "..");
    }
    if (strcmp(path, "/") != 0)
        prov__buffer_text(&text, path + strlen(top));
    free(top);
    return prov__buffer_take(out, &text);
}

static int set_under(prov__draft *draft, json_t *part, const char *key, json_t *value)
{
    if (!part)
        part = *key == '/' ? draft->outside_paths : draft->project_paths;
    return prov__value_set_bytes(part, key, json_incref(value));
}

static int set_under_each(prov__draft *draft, json_t *part, const char *path, prov__route route,
                          json_t *value)
{
    const char *inside = prov__path_within(path, draft->scope->project);
    char *climbing = NULL;
    int rc = PROV_OK;

    if (inside || route.absolute || !route.relative)
        rc = set_under(draft, part, inside ? inside : path, value);
    if (rc == PROV_OK && inside && route.absolute && !json_object_get(draft->absolute, inside))
        rc = prov__value_set_bytes(draft->absolute, inside, json_true());
    if (rc == PROV_OK && climbs_out(draft, path, route))
        rc = climbing_path(&climbing, draft, path, route);
    if (climbing)
        rc = set_under(draft, part, climbing, value);
    free(climbing);
    return rc;
}

int prov__draft_set(prov__draft *draft, json_t *part, const char *path, prov__route route,
                    json_t *value)
{
    int rc = value ? set_under_each(draft, part, path, route, value) : prov__fail_memory();

    json_decref(value);
    return rc;
}

int prov__draft_append(prov__draft *draft, json_t *list, const char *path, prov__route route)
{
    char *climbing;
    int rc;

    if (!route.relative || prov__draft_is_in_project(draft, path))
        return prov__value_append(list, prov_json_from_bytes(prov__draft_shown(draft, path)));
    if ((rc = climbing_path(&climbing, draft, path, route)) < 0)
        return rc;
    rc = prov__value_append(list, prov_json_from_bytes(climbing));
    free(climbing);
    return rc;
}

int prov__draft_note_obstacle(prov__draft *draft, const char *path, prov__obstacle obstacle)
{
    if (draft->result->obstacle != PROV__NO_OBSTACLE)
        return PROV_OK;
    draft->result->obstacle = obstacle;

    const char *shown = prov__draft_shown(draft, path);
    return prov__string_set(&draft->result->obstacle_path, *shown ? shown : ".");
}
