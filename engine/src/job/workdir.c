#include "job/workdir.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/hash.h>
#include <prov/job.h>

#include "base/error.h"
#include "cluster/script.h"
#include "cluster/site.h"
#include "job/types.h"
#include "node/attributes.h"
#include "node/node.h"

/* Runs a shell line on the node's computer, with `path` as $1. */
static int run_on_path(int *status, prov_node *node, const json_t *path, const char *line)
{
    prov_site site = {0};
    char *word = NULL;
    int rc;

    if ((rc = prov__site_open(&site, node->store, prov_node_computer(node))) < 0)
        goto done;
    if ((rc = prov_json_to_bytes(&word, path)) < 0)
        goto done;
    rc = prov_site_run(status, NULL, &site, line, (const char *[]){word, NULL});

done:
    prov__site_close(&site);
    free(word);
    return rc;
}

static int run_on_remote(int *status, prov_node *remote, const char *line)
{
    return run_on_path(status, remote, json_object_get(remote->attributes, "remote_path"), line);
}

/* The job that made a remote folder; NULL if none did. */
static int find_maker(prov_node **out, prov_node *remote)
{
    prov_node *creator = NULL;
    int rc = prov_node_creator(&creator, remote);

    *out = NULL;
    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    if (strcmp(creator->type, PROV__JOB_TYPE) == 0)
        *out = creator;
    else
        prov_node_free(creator);
    return PROV_OK;
}

/* ---- Checking ---- */

/* It looks for a file, as a purge of scratch space often leaves the folders. */
int prov__workdir_exists(bool *out, prov_node *remote)
{
    int status = 0;
    int rc = run_on_remote(&status, remote, "test -e \"$1\"/" PROV__JOB_STATUS);

    *out = rc == PROV_OK && status == 0;
    return rc;
}

/* A folder that the user named has no file of ours, and cannot be made again. */
static int check_users_folder(prov_node *remote, const char *label)
{
    int status = 0;
    int rc;

    if ((rc = run_on_remote(&status, remote, "test -d \"$1\"")) < 0)
        return rc;
    if (status != 0)
        return prov__fail(PROV_ENOTFOUND,
                          "the remote folder '%s' (%s) is gone, and no job made it; put it back",
                          label, prov__node_text(remote, "remote_path"));
    return PROV_OK;
}

int prov__workdir_check_input(prov_node **job_to_repeat, prov_node *remote, const char *label)
{
    prov_node *maker;
    bool exists;
    int rc;

    *job_to_repeat = NULL;
    if ((rc = find_maker(&maker, remote)) < 0)
        return rc;
    if (!maker)
        return check_users_folder(remote, label);

    rc = prov__workdir_exists(&exists, remote);
    if (rc == PROV_OK && !exists)
        *job_to_repeat = maker;
    else
        prov_node_free(maker);
    return rc;
}

/* ---- Removing ---- */

/* Only a folder that holds our script is ever removed. Its status goes first, so that one that is
 * half removed counts as gone. */
static const char remove_line[] =
    "test ! -e \"$1\"/" PROV__JOB_SCRIPT " || { rm -f -- \"$1\"/" PROV__JOB_STATUS
    " && rm -rf -- \"$1\"; }";

static int refuse_if_unfinished(prov_link_type type, const char *label, prov_node *user,
                                void *unused)
{
    (void)type;
    (void)label;
    (void)unused;
    if (user->sealed || prov_node_state(user) == PROV_STATE_DIED)
        return PROV_OK;
    return prov__fail(PROV_EBUSY,
                      "node %" PRId64
                      " takes that folder as an input and has not finished; wait for it",
                      user->id);
}

static int check_unused(prov_node *remote, void *unused)
{
    (void)unused;
    return prov_node_each_link(remote, PROV_OUTGOING, PROV_LINKS_INPUT, refuse_if_unfinished, NULL);
}

static int mark_cleaned(prov_node *remote, void *unused)
{
    (void)unused;
    return prov_node_set_extra(remote, "cleaned", "true");
}

/* All nodes with the same hash stand for the same folder. */
static int remove_remote(prov_node *remote)
{
    int rc;

    if ((rc = prov_node_each_same_hash(remote, check_unused, NULL)) < 0)
        return rc;
    if ((rc = run_on_remote(NULL, remote, remove_line)) < 0)
        return rc;
    return prov_node_each_same_hash(remote, mark_cleaned, NULL);
}

/* The remote folder of a job, given the job or the folder itself; NULL for any other node. */
static int find_folder_of_job(prov_node **out, prov_node *node)
{
    prov_node *maker;
    int rc;

    *out = NULL;
    if (strcmp(node->type, PROV__JOB_TYPE) == 0) {
        rc = prov_node_output(out, node, "remote_folder");
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;
    }
    if (strcmp(node->type, PROV__REMOTE_TYPE) != 0)
        return PROV_OK;

    if ((rc = find_maker(&maker, node)) < 0)
        return rc;
    if (maker)
        *out = prov_node_retain(node);
    prov_node_free(maker);
    return PROV_OK;
}

int prov_job_clean(prov_node *node)
{
    prov_node *remote;
    int rc;

    if (!node)
        return prov__fail_null();

    /* The folder of a command has no node of its own, so no other job can be using it. */
    const json_t *path = json_object_get(json_object_get(node->attributes, "outcome"), "folder");
    if (path && node->sealed && strcmp(node->type, "calculation.command") == 0)
        return run_on_path(NULL, node, path, remove_line);

    if ((rc = find_folder_of_job(&remote, node)) < 0)
        return rc;
    if (!remote)
        return prov__fail(
            PROV_ETYPE, "node %" PRId64 " is neither a finished job nor the folder that one ran in",
            node->id);

    rc = remove_remote(remote);
    prov_node_free(remote);
    return rc;
}
