#include "command/findings.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "command/place.h"

static const char *recall(const json_t *findings, const char *topic, const char *path)
{
    return json_string_value(json_object_get(json_object_get(findings, topic), path));
}

/* If memory is short, the fact is simply not remembered. */
static void remember(json_t *findings, const char *topic, const char *path, const char *found)
{
    if (!findings)
        return;
    if (!json_object_get(findings, topic))
        (void)json_object_set_new(findings, topic, json_object());
    (void)json_object_set_new_nocheck(json_object_get(findings, topic), path,
                                      json_string_nocheck(found));
}

char *prov__findings_real_folder(json_t *findings, const char *path)
{
    const char *known = recall(findings, "real", path);

    if (known)
        return strdup(known);

    char *real = realpath(path, NULL);
    if (real)
        remember(findings, "real", path, real);
    return real;
}

int prov__findings_project(char **out, json_t *findings, const char *folder)
{
    const char *known = recall(findings, "project", folder);
    int rc;

    *out = NULL;
    if (known)
        return prov__string_set(out, known);

    if ((rc = prov__project_of(out, folder)) < 0)
        return rc;
    remember(findings, "project", folder, *out);
    return PROV_OK;
}
