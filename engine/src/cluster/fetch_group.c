#include "cluster/fetch_group.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "cluster/left_file.h"
#include "cluster/script.h"
#include "db/db.h"
#include "node/handle.h"

extern const char prov__asset_tidy_sh[];

struct prov__fetch_group {
    size_t members;
    prov__memo memo;

    /* What is to be removed. Paths start at `root`, which ends in a slash. */
    char *root;
    prov__strings folders;
    prov__ids nodes; /* one for each of those */
    prov__strings outputs;
};

int prov__fetch_group_join(prov__fetch_group **group, const char *folder, const char *subfolder)
{
    if (!*group) {
        char *root = strndup(folder, (size_t)(subfolder - folder));

        *group = root ? malloc(sizeof **group) : NULL;
        if (!*group) {
            free(root);
            return prov__fail_memory();
        }
        **group = (prov__fetch_group){.memo = PROV__MEMO_INIT, .root = root};
    }
    (*group)->members++;
    return PROV_OK;
}

prov__memo *prov__fetch_group_memo(prov__fetch_group *group)
{
    return group ? &group->memo : NULL;
}

int prov__fetch_group_tidy(prov__fetch_group *group, int64_t node_id, const char *subfolder,
                           const prov__strings *outputs)
{
    int rc;

    for (size_t i = 0; i < outputs->count; i++) {
        char *path;

        rc =
            prov__string_printf(&path, "%s/" PROV__JOB_PROJECT "/%s", subfolder, outputs->items[i]);
        if (rc < 0 || (rc = prov__strings_adopt(&group->outputs, path)) < 0)
            return rc;
    }

    if ((rc = prov__ids_add(&group->nodes, node_id)) < 0)
        return rc;
    if ((rc = prov__strings_add(&group->folders, subfolder)) < 0)
        group->nodes.count--;
    return rc;
}

/* The arguments of tidy.sh. */
static int list_arguments(prov__strings *out, const prov__fetch_group *group)
{
    prov__buffer folders = {0};
    char *word;
    int rc;

    if ((rc = prov__strings_add(out, group->root)) < 0)
        return rc;

    for (size_t i = 0; i < group->folders.count; i++)
        prov__buffer_printf(&folders, " %s", group->folders.items[i]);
    if ((rc = prov__buffer_take(&word, &folders)) < 0)
        return rc;
    if ((rc = prov__strings_adopt(out, word)) < 0)
        return rc;

    rc = prov__strings_add(out, PROV__JOB_PROJECT);
    for (size_t i = 0; i < group->outputs.count && rc == PROV_OK; i++)
        rc = prov__strings_add(out, group->outputs.items[i]);
    return rc;
}

/* `others` has a line for each folder that stays. */
static void report_others(const prov__fetch_group *group, const prov_site *site, const char *others)
{
    for (size_t i = 0; i < group->folders.count; i++) {
        const char *folder = group->folders.items[i];
        const char *line = strstr(others, folder);

        if (!line || !prov__starts_with(line + strlen(folder), "/" PROV__JOB_PROJECT "/"))
            continue;

        const char *name = line + strlen(folder) + strlen("/" PROV__JOB_PROJECT "/");
        size_t length = strcspn(name, "\n");

        (void)prov__left_file_note(site->store, group->nodes.items[i], name, length);
        prov__notice(&site->store->core,
                     "the job also made '%.*s', which no -o names; it stays in '%s%s' on '%s' "
                     "until 'prov clean %" PRId64 "'",
                     (int)length, name, group->root, folder, site->name, group->nodes.items[i]);
    }
}

static void remove_folders(const prov__fetch_group *group, prov_site *site)
{
    prov__strings arguments = {0};
    char *others = NULL;
    int rc = list_arguments(&arguments, group);

    if (rc == PROV_OK)
        rc = prov_site_run(NULL, &others, site, prov__asset_tidy_sh,
                           (const char *const *)arguments.items);
    if (rc == PROV_OK)
        report_others(group, site, others);
    prov__strings_clear(&arguments);
    free(others);
}

void prov__fetch_group_leave(prov__fetch_group *group, prov_site *site)
{
    if (!group || --group->members > 0)
        return;
    if (site && group->folders.count > 0)
        remove_folders(group, site);

    free(group->root);
    prov__memo_clear(&group->memo);
    prov__strings_clear(&group->folders);
    prov__ids_clear(&group->nodes);
    prov__strings_clear(&group->outputs);
    free(group);
}
