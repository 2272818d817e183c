/* Upload, submit, wait, retrieve. Each step is recorded before it is taken, and can be taken again,
 * so a launch that finds a dead runner's job carries on with it. */
#include <inttypes.h>
#include <prov/data.h>
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "files.h"
#include "job.h"
#include "value.h"

static int record_step(prov_process *process, const char *step)
{
    const prov__job *job = process->state;
    int rc;

    if ((rc = prov__node_put(process->node, "outcome",
                             json_pack("{ss so ss?}", "step", step, "folder",
                                       prov_json_from_bytes(job->folder), "id", job->id))) < 0 ||
        (rc = prov__node_set_state(process->node, strcmp(step, "waiting") == 0
                                                      ? PROV_STATE_WAITING
                                                      : PROV_STATE_RUNNING)) < 0 ||
        (rc = prov__begin(process->store, PROV__WRITE)) < 0)
        return rc;
    return prov__end(process->store, prov__node_update(process->node));
}

static void discard(char *folder)
{
    prov__failure pending = {0};

    prov__failure_keep(&pending, PROV_EIO); /* the caller may be on its way out with a message */
    if (folder)
        (void)prov__remove_tree(folder);
    prov__failure_raise(&pending);
    free(folder);
}

static int upload(prov_process *process)
{
    prov__job *job = process->state;
    const char *work = prov__site_setting(&job->site, "work_dir"), *uuid = process->node->uuid_text;
    char *local = NULL;
    int rc;

    if (!work && !prov__site_is_local(&job->site))
        return prov__fail(PROV_EINVAL,
                          "the job's computer has no work folder; add one with --work-dir");
    /* A UUID of version 7 is random only at its end. */
    if ((rc = prov__string_printf(&job->folder, "%s%s/%s/%s",
                                  work ? work : process->store->core.path, work ? "" : "/work",
                                  uuid + 34, uuid)) < 0 ||
        (rc = record_step(process, "uploading")) < 0)
        return rc;
    if ((rc = prov__core_scratch(&local, &process->store->core)) == PROV_OK &&
        (rc = prov__job_lay_out(process, local)) == PROV_OK)
        rc = job->site.transport->put(&job->site, local, job->folder);
    discard(local);
    for (size_t i = 0; i + 1 < job->remote_copies.count && rc == PROV_OK; i += 2)
        rc = prov_site_run(NULL, NULL, &job->site,
                           "cd \"$1\" && mkdir -p -- \"$3\" && cp -R -- \"$2\"/. \"$3\"",
                           (const char *[]){job->folder, job->remote_copies.items[i],
                                            job->remote_copies.items[i + 1], NULL});
    return rc;
}

static int retire(prov_node *orphan, const prov_node *heir)
{
    char message[64];
    int rc = prov__begin(orphan->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    snprintf(message, sizeof message, "its runner died; node %" PRId64 " took over", heir->id);
    rc = prov__node_conclude(orphan, PROV_STATE_KILLED, 0, message);
    return prov__end(orphan->store, rc < 0 ? rc : prov__node_update(orphan));
}

/* 1 if a dead runner's job is still running or has left its result, and is now ours. */
static int adopt(prov_process *process, prov_node *orphan)
{
    prov__job *job = process->state;
    json_t *outcome = json_object_get(orphan->attributes, "outcome");
    const char *step = json_string_value(json_object_get(outcome, "step")),
               *id = json_string_value(json_object_get(outcome, "id"));
    bool valid, ended = false;
    int rc = prov_node_valid_cache(&valid, orphan), lost = 0;

    if (rc < 0 || !valid || prov_node_state(orphan) != PROV_STATE_DIED || !step ||
        strcmp(step, "uploading") == 0)
        return rc;
    if ((rc = prov_json_to_bytes(&job->folder, json_object_get(outcome, "folder"))) < 0 ||
        (id && (rc = job->scheduler->poll(&ended, &job->site, job->folder, id)) < 0) ||
        (rc = prov_site_run(
             &lost, NULL, &job->site, "test -e \"$1/$2\"",
             (const char *[]){job->folder, ended ? PROV__JOB_STATUS : PROV__JOB_SCRIPT, NULL})) < 0)
        return rc;
    if (lost)
        return prov__string_set(&job->folder, NULL);
    return (rc = record_step(process, "submitting")) < 0 || (rc = retire(orphan, process->node)) < 0
               ? rc
               : 1;
}

static int adopt_any(prov_process *process)
{
    prov_node *orphan = NULL;
    int64_t id;
    int rc =
        prov__query_int(&id, PROV__DB(process->store),
                        "SELECT id FROM node WHERE hash = ?1 AND rank IS NULL AND sealed = 0 AND "
                        "id <> ?2 ORDER BY id DESC",
                        PROV__ARGS(arg_digest(&process->node->hash), arg_int(process->node->id)));

    if (rc > 0 && (rc = prov_node_load_id(&orphan, process->store, id)) == PROV_OK)
        rc = adopt(process, orphan);
    prov_node_free(orphan);
    return rc;
}

int prov__job_launch(prov_process *process)
{
    prov__job *job = process->state;
    char *options = NULL;
    int rc;

    if (job->earlier)
        return PROV_OK;
    /* The claim on the hash keeps two launches from adopting one job. */
    if ((rc = process->locked ? adopt_any(process) : 0) == 0 && (rc = upload(process)) == PROV_OK)
        rc = record_step(process, "submitting");
    if (rc >= 0 && (rc = prov_json_format(&options, process->node->attributes, 0)) == PROV_OK &&
        (rc = job->scheduler->submit(&job->id, &job->site, job->folder, PROV__JOB_SCRIPT,
                                     options)) == PROV_OK)
        rc = record_step(process, "waiting");
    free(options);
    return rc;
}

int prov__job_poll(prov_process *process)
{
    prov__job *job = process->state;
    bool ended = true;
    int rc =
        job->earlier ? PROV_OK : job->scheduler->poll(&ended, &job->site, job->folder, job->id);

    return rc < 0 ? rc : ended;
}

int prov__job_retrieve(prov_node **out, prov_process *process)
{
    prov__job *job = process->state;
    char *local = NULL;
    int rc;

    if ((rc = record_step(process, "retrieving")) == PROV_OK &&
        (rc = prov__core_scratch(&local, &process->store->core)) == PROV_OK &&
        (rc = prov__make_folders(local)) == PROV_OK &&
        (rc = job->site.transport->get(&job->site, job->folder,
                                       (const char *const *)job->patterns.items, local)) ==
            PROV_OK &&
        (rc = record_step(process, "parsing")) == PROV_OK)
        rc = prov_folder_new(out, process->store, local);
    discard(local);
    return rc;
}
