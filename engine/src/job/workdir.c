/* Remote folders. Whether one is there is asked of its computer, so every clone gets one answer. */
#include <inttypes.h>
#include <prov/hash.h>
#include <stdlib.h>
#include <string.h>

#include "job/job.h"
#include "store/lock.h"

static int run_in(int *status, prov_node *remote, const json_t *folder, const char *line)
{
    prov_site site = {0};
    char *path = NULL;
    int rc;

    if ((rc = prov__site_open(&site, remote->store, prov_node_computer(remote))) == PROV_OK &&
        (rc = prov_json_to_bytes(&path, folder)) == PROV_OK)
        rc = prov_site_run(status, NULL, &site, line, (const char *[]){path, NULL});
    prov__site_close(&site);
    free(path);
    return rc;
}

static int run_on(int *status, prov_node *remote, const char *line)
{
    return run_in(status, remote, json_object_get(remote->attributes, "remote_path"), line);
}

/* A purge of scratch space takes the files and often leaves the folders. */
int prov__workdir_exists(prov_node *remote)
{
    int status = 0, rc = run_on(&status, remote, "test -e \"$1\"/" PROV__JOB_STATUS);

    return rc < 0 ? rc : status == 0;
}

static int load_maker(prov_node **out, prov_node *remote)
{
    int rc = prov_node_creator(out, remote);

    return rc == PROV_OK && strcmp((*out)->type, PROV__JOB_TYPE) != 0 ? PROV_ENOTFOUND : rc;
}

static int revive(prov__port *input, prov_node *maker)
{
    prov_process *again = NULL;
    prov_node *folder;
    int rc = prov__job_again(&again, maker);

    if (rc == PROV_OK) {
        ((prov__job *)again->state)->needs_folder = true;
        rc = prov_process_run(again, NULL);
    }
    folder = rc == PROV_OK ? prov_process_output(again, "remote_folder") : NULL;
    if (rc == PROV_OK &&
        (!folder || prov_node_exit_status(again->node) != prov_node_exit_status(maker)))
        rc = prov__fail(
            PROV_EFAILED,
            "the folder '%s' is gone, and its maker failed when run again; see node %" PRId64,
            input->label, again->node->id);
    if (rc == PROV_OK) {
        prov_node_free(input->node);
        input->node = prov_node_retain(folder);
    }
    prov_process_free(again);
    return rc;
}

static int ensure(prov__port *input)
{
    prov_node *maker = NULL;
    int status = 0, rc = load_maker(&maker, input->node);

    if (rc == PROV_OK && (rc = prov__workdir_exists(input->node)) == 0)
        rc = revive(input, maker);
    else if (rc == PROV_ENOTFOUND &&
             (rc = run_on(&status, input->node, "test -d \"$1\"")) == PROV_OK && status)
        rc = prov__fail(PROV_ENOTFOUND,
                        "the remote folder '%s' (%s) is gone, and no job made it; put it back",
                        input->label, prov__node_text(input->node, "remote_path"));
    prov_node_free(maker);
    return rc < 0 ? rc : PROV_OK;
}

int prov__remotes_revive(prov_process *process)
{
    prov__ports *inputs = &process->node->incoming;
    prov__source source = {0};
    bool asked = false;
    int rc = PROV_OK;

    for (size_t i = 0; i < inputs->count && rc == PROV_OK && !source.node && !process->dry_run;
         i++) {
        if (strcmp(inputs->items[i].node->type, PROV__REMOTE_TYPE) != 0)
            continue;
        if (!asked && (rc = prov__contents_hold(&process->store->core)) == PROV_OK) {
            rc = prov__process_look_up(&source, process);
            prov__contents_release(&process->store->core);
            asked = true;
        }
        if (rc == PROV_OK && !source.node)
            rc = ensure(&inputs->items[i]);
    }
    prov__source_clear(&source);
    process->node->hashed = false;
    return rc;
}

static int refuse_if_unfinished(prov_link_type type, const char *label, prov_node *user,
                                void *unused)
{
    (void)type, (void)label, (void)unused;
    if (user->sealed || prov_node_state(user) == PROV_STATE_DIED)
        return PROV_OK;
    return prov__fail(PROV_EBUSY,
                      "node %" PRId64
                      " takes that folder as an input and has not finished; wait for it",
                      user->id);
}

static int check_unused(prov_node *sharer, void *unused)
{
    return prov_node_each_link(sharer, PROV_OUTGOING, PROV_LINKS_INPUT, refuse_if_unfinished,
                               unused);
}

static int mark_cleaned(prov_node *sharer, void *unused)
{
    (void)unused;
    return prov_node_set_extra(sharer, "cleaned", "true");
}

int prov_job_clean(prov_node *node)
{
    /* Only a folder that holds our script is ever removed, and its status goes first. */
    static const char removal[] =
        "test ! -e \"$1\"/" PROV__JOB_SCRIPT " || { rm -f -- \"$1\"/" PROV__JOB_STATUS
        " && rm -rf -- \"$1\"; }";
    prov_node *remote = NULL, *maker = NULL;
    const json_t *folder;
    int rc;

    if (!node)
        return prov__fail_null();
    folder = json_object_get(json_object_get(node->attributes, "outcome"), "folder");
    if (folder && node->sealed && strcmp(node->type, "calculation.command") == 0)
        return run_in(NULL, node, folder, removal);
    if (strcmp(node->type, PROV__REMOTE_TYPE) == 0)
        rc = load_maker(&maker, remote = prov_node_retain(node));
    else
        rc = strcmp(node->type, PROV__JOB_TYPE) == 0
                 ? prov_node_output(&remote, node, "remote_folder")
                 : PROV_ENOTFOUND;
    if (rc == PROV_ENOTFOUND)
        rc = prov__fail(PROV_ETYPE,
                        "node %" PRId64 " is neither a finished job nor the folder that one ran in",
                        node->id);
    if (rc == PROV_OK && (rc = prov_node_each_same_hash(remote, check_unused, NULL)) == PROV_OK &&
        (rc = run_on(NULL, remote, removal)) == PROV_OK)
        rc = prov_node_each_same_hash(remote, mark_cleaned, NULL);
    prov_node_free(remote);
    prov_node_free(maker);
    return rc;
}
