#include "cluster/upload.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "cluster/fetch.h"
#include "cluster/probe.h"
#include "cluster/script.h"
#include "cluster/tar.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "store/content.h"
#include "store/tmp_folder.h"
#include "text/shell.h"
#include "tree/changes.h"
#include "tree/restore.h"
#include "tree/scan.h"
#include "value/value.h"

#define LARGE_BYTES    (1 << 20)
#define MIDDLING_BYTES (64 << 10)

/* More would not fit on tar's command line. */
#define JOBS_PER_STREAM 4000

/* ---- Sending a large file ---- */

/* In these lines $1 is the file's path on the computer, $2 its size, and $3 a suffix that only this
 * job uses. Touching a file that is there already keeps it from being purged as old. */
static const char reuse_line[] =
    "test -f \"$1\" && test $(wc -c < \"$1\") = $2 && touch -c -- \"$1\"";
static const char receive_line[] =
    "mkdir -p -- \"${1%/*}\" && cat > \"$1.$3\" && test $(wc -c < \"$1.$3\") = $2";
static const char rename_line[] = "test ! -e \"$1.$3\" || mv -f -- \"$1.$3\" \"$1\"";

/* Opens the store's copy of a file if that is intact, or else the file that was digested. */
static int open_local_copy(int *fd, bool *is_users_file, prov__core *core, const prov__entry *entry,
                           bool in_store)
{
    bool intact = false;
    struct stat info;
    int rc;

    if (in_store && (rc = prov__content_has(&intact, core, &entry->digest, PROV__CHECK_INTACT)) < 0)
        return rc;

    *is_users_file = !intact;
    if (intact)
        return prov__content_open_plain(fd, core, &entry->digest, entry->name);
    if (!entry->origin)
        return prov__fail(PROV_ENOTFOUND,
                          "the contents of '%s' are not in the store; add the file again",
                          entry->name);
    return prov__open_regular(fd, &info, entry->origin->path);
}

/* The user's own file, unlike the store's copy, may have been written since it was digested. */
static int check_unchanged(prov__core *core, const prov__entry *entry)
{
    bool changed;
    int rc;

    if ((rc = prov__entry_changed(&changed, core, entry)) < 0)
        return rc;
    if (changed)
        return prov__fail(PROV_EBUSY,
                          "'%s' changed while it was sent; run again once it is complete",
                          entry->origin->path);
    return PROV_OK;
}

/* The file gets its name on the computer only when it is whole, and is what was digested. */
static int send_unless_there(prov__submission *submission, const prov__entry *entry,
                             const char *remote_path, bool in_store)
{
    prov_site *site = &submission->site;
    prov__core *core = &site->store->core;
    char size[sizeof "-9223372036854775808"];
    const char *words[] = {remote_path, size, prov__path_leaf(submission->folder), NULL};
    bool is_users_file;
    int fd = -1;
    int status;
    int rc;

    snprintf(size, sizeof size, "%" PRId64, entry->size);
    if ((rc = prov_site_run(&status, NULL, site, reuse_line, words)) < 0)
        return rc;
    if (status == 0)
        return PROV_OK;

    if ((rc = open_local_copy(&fd, &is_users_file, core, entry, in_store)) < 0)
        goto done;
    if ((rc = prov__site_stream(NULL, site, receive_line, words, fd, PROV__NO_FILE)) < 0)
        goto done;
    if (is_users_file && (rc = check_unchanged(core, entry)) < 0)
        goto done;
    rc = prov_site_run(NULL, NULL, site, rename_line, words);

done:
    prov__close(&fd);
    return rc;
}

/* ---- Laying out the job's folder ---- */

/* What goes into the tar stream, beside the script. */
typedef struct job_layout {
    prov__tree small_inputs;
    prov__buffer steps; /* the text of PROV__JOB_STEPS */
    json_t *sent; /* for all jobs: from the digests met so far to whether they are in `contents` */
} job_layout;

/* Opens prov_stage, which first clears away whatever an earlier attempt of the job left. */
static void begin_steps(prov__buffer *steps)
{
    prov__buffer_text(steps, "prov_file() { mkdir -p -- \"${2%/*}\"; cp -- \"$1\" \"$2\"; }\n"
                             "prov_program() { prov_file \"$@\"; chmod +x \"$2\"; }\n"
                             "prov_folder() { mkdir -p -- \"$2\"; cp -R -- \"$1\"/. \"$2\"; }\n");
    prov__buffer_text(steps, "prov_stage() {\n"
                             "test ! -e " PROV__JOB_KILLED "\n"
                             "for f in * .[!.]* ..?*; do case $f in _prov_*) ;; *)\n"
                             "  if test -e \"$f\" || test -L \"$f\"; then rm -rf -- \"$f\"; fi ;;\n"
                             "esac; done\n"
                             "for f in " PROV__JOB_STATUS " " PROV__JOB_FOUND
                             "; do test ! -e $f || rm -f $f; done\n");
}

/* Adds to prov_stage a call of one of the three functions above. */
static void add_copy_step(prov__buffer *steps, const char *function, const char *from,
                          const char *to)
{
    prov__buffer_printf(steps, "%s ", function);
    prov__shell_word(steps, from);
    prov__buffer_text(steps, " ./");
    prov__shell_word(steps, to);
    prov__buffer_text(steps, "\n");
}

/* By the number and the total size of the results, a host other than the one that wrote them can
 * tell whether it sees them all. */
static void add_summary(prov__buffer *steps, const prov__submission *submission)
{
    prov__buffer_text(steps, "prov_summary() {\n");
    prov__fetch_list_results(steps, submission);

    /* Most jobs leave only plain files, and then one program does the work of three. There are
     * always the two streams, so wc ends with a total. */
    prov__buffer_text(steps,
                      "n=0; for f; do test -f \"$f\" && test ! -L \"$f\" && n=$((n + 1)); done\n"
                      "if test $n = $# && test $n -gt 1 && f=$(LC_ALL=C exec wc -c \"$@\"); then\n"
                      "  f=${f% total}; echo $n ${f##*[!0-9]}; return\n"
                      "fi\n");
    prov__buffer_text(steps, "find \"$@\" -type f -exec ls -lnq {} +"
                             " | awk '{ n += $5 } END { printf \"%d %.0f\\n\", NR, n }'\n"
                             "}\n");
}

static int add_small_input(job_layout *layout, const prov__entry *entry, const char *name)
{
    char *path;
    int rc;

    /* A plugin's job has its script among its files, but that is written apart. */
    if (strcmp(name, PROV__JOB_SCRIPT) == 0)
        return PROV_OK;

    if ((rc = prov__path_join(&path, PROV__JOB_INPUTS, name)) < 0)
        return rc;
    rc = prov__tree_add(&layout->small_inputs, path, entry);
    free(path);
    return rc;
}

static int add_large_input(job_layout *layout, prov__submission *submission,
                           const prov__entry *entry, const char *name, bool in_store)
{
    const char *function = entry->kind == PROV__EXECUTABLE ? "prov_program" : "prov_file";
    char digest[PROV_HASH_SIZE];
    char *remote_path;
    int rc;

    prov__digest_format(digest, &entry->digest);
    rc = prov__string_printf(&remote_path, "%s/contents/%s", submission->site.work_folder, digest);
    if (rc < 0)
        return rc;

    if (!json_is_true(json_object_get(layout->sent, digest)))
        rc = send_unless_there(submission, entry, remote_path, in_store);
    if (rc == PROV_OK)
        rc = prov__value_set(layout->sent, digest, json_true());
    if (rc == PROV_OK)
        add_copy_step(&layout->steps, function, remote_path, name);
    free(remote_path);
    return rc;
}

/* A file of middling size goes in the stream only the first time. */
static int check_small(bool *out, job_layout *layout, const prov__entry *entry)
{
    char digest[PROV_HASH_SIZE];

    *out = entry->size < LARGE_BYTES;
    if (!*out || entry->size < MIDDLING_BYTES)
        return PROV_OK;

    *out = !json_object_get(layout->sent, prov__digest_format(digest, &entry->digest));
    return *out ? prov__value_set(layout->sent, digest, json_false()) : PROV_OK;
}

/* The tar stream is filled from the store, so a file that the store lacks goes as a large one. */
static int add_input(job_layout *layout, prov__submission *submission, const prov__entry *entry)
{
    prov__core *core = &submission->site.store->core;
    bool in_store = true;
    bool is_small;
    char *name;
    int rc;

    if (prov__entry_is_file(entry)) {
        rc = prov__content_has(&in_store, core, &entry->digest, PROV__CHECK_PRESENT);
        if (rc < 0)
            return rc;
    }

    if ((rc = check_small(&is_small, layout, entry)) < 0)
        return rc;
    if ((rc = prov__path_join(&name, submission->prefix, entry->name)) < 0)
        return rc;
    if (in_store && is_small)
        rc = add_small_input(layout, entry, name);
    else
        rc = add_large_input(layout, submission, entry, name, in_store);
    free(name);
    return rc;
}

/* Sorts the inputs into small and large, and sends the large ones on the way. */
static int make_layout(job_layout *layout, prov__submission *submission)
{
    const prov__strings *copies = &submission->remote_copies;
    int rc;

    begin_steps(&layout->steps);
    for (size_t i = 0; i < submission->files->count; i++) {
        if ((rc = add_input(layout, submission, &submission->files->items[i])) < 0)
            return rc;
    }
    if (layout->small_inputs.count > 0)
        prov__buffer_text(&layout->steps, "cp -RP " PROV__JOB_INPUTS "/. .\n");
    for (size_t i = 0; i + 1 < copies->count; i += 2)
        add_copy_step(&layout->steps, "prov_folder", copies->items[i], copies->items[i + 1]);
    prov__buffer_text(&layout->steps, "}\n");

    add_summary(&layout->steps, submission);
    if ((rc = prov__probe_write_confirmation(&layout->steps, submission)) < 0)
        return rc;
    return prov__tree_settle(&layout->small_inputs);
}

static int write_tree(prov__core *core, const char *folder, const prov__tree *tree)
{
    prov__restore plan = {0};
    int rc;

    if ((rc = prov__make_folders(folder)) < 0 || tree->count == 0)
        return rc;
    if ((rc = prov__restore_plan(&plan, core, tree,
                                 &(prov__restore_target){.name = "", .path = folder})) < 0)
        goto done;
    if ((rc = prov__restore_stage(&plan, core)) < 0)
        goto done;
    rc = prov__restore_apply(&plan, core, 0);

done:
    prov__restore_clear(&plan);
    return rc;
}

static int write_text(const char *folder, const char *name, const prov__buffer *text)
{
    char *path;
    int rc;

    if ((rc = prov__buffer_check(text)) < 0)
        return rc;
    if ((rc = prov__path_join(&path, folder, name)) < 0)
        return rc;

    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (fd < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    else
        rc = prov__write_full(fd, text->bytes, text->size, path);
    prov__close(&fd);
    free(path);
    return rc;
}

/* Builds the job's folder on this machine, as `folder`. */
static int write_job_folder(prov__submission *submission, const char *folder, json_t *sent)
{
    job_layout layout = {.sent = sent};
    int rc;

    if ((rc = make_layout(&layout, submission)) < 0)
        goto done;
    if ((rc = write_tree(&submission->site.store->core, folder, &layout.small_inputs)) < 0)
        goto done;
    if ((rc = write_text(folder, PROV__JOB_STEPS, &layout.steps)) < 0)
        goto done;
    rc = write_text(folder, PROV__JOB_SCRIPT, &submission->script);

done:
    prov__tree_clear(&layout.small_inputs);
    prov__buffer_clear(&layout.steps);
    return rc;
}

/* ---- Sending the stream ---- */

/* Builds the jobs' folders below `scratch`, as they are to be below the work folder. */
static int write_job_folders(size_t *written, const char *scratch, const prov__submissions *jobs,
                             json_t *sent)
{
    *written = 0;
    for (size_t i = 0; i < jobs->count; i++) {
        prov__submission *job = jobs->items[i];
        char *folder;
        int rc;

        if ((rc = prov__path_join(&folder, scratch, prov__submission_subfolder(job))) < 0)
            return rc;
        if ((rc = write_job_folder(job, folder, sent)) == PROV_OK) {
            (*written)++;
            free(folder);
            continue;
        }

        prov__discard(folder);
        if (prov__failure_is_general(rc))
            return rc;
        prov__failure_keep(&job->failure, rc);
    }
    return PROV_OK;
}

static int upload_in_one_stream(const prov__submissions *jobs, json_t *sent)
{
    static const char unpack_line[] =
        "mkdir -p -- \"$2\" && cd \"$1\" || { echo \"the work folder '$1' cannot be written; "
        "choose another with 'prov computer set --work-dir'\" >&2; exit 1; }\n"
        "tar -xmof -";
    prov_site *site = &jobs->items[0]->site;
    const char *words[] = {site->work_folder, jobs->items[0]->folder, NULL};
    char *scratch = NULL;
    prov__tar tar = PROV__TAR_INIT;
    size_t written;
    int rc;

    if ((rc = prov__core_scratch(&scratch, &site->store->core)) < 0)
        goto done;
    if ((rc = write_job_folders(&written, scratch, jobs, sent)) < 0 || written == 0)
        goto done;
    if ((rc = prov__tar_create(&tar, site->store)) < 0)
        goto done;
    if ((rc = prov__tar_pack(&tar, site->store, scratch)) < 0)
        goto done;
    rc = prov__site_stream(NULL, site, unpack_line, words, tar.fd, PROV__NO_FILE);

done:
    prov__discard(scratch);
    prov__tar_discard(&tar);
    return rc;
}

int prov__upload_jobs(const prov__submissions *jobs)
{
    json_t *sent = json_object();
    int rc = sent ? PROV_OK : prov__fail_memory();

    for (size_t first = 0; first < jobs->count && rc == PROV_OK; first += JOBS_PER_STREAM) {
        size_t left = jobs->count - first;
        const prov__submissions part = {
            .items = jobs->items + first,
            .count = left < JOBS_PER_STREAM ? left : JOBS_PER_STREAM,
        };

        rc = upload_in_one_stream(&part, sent);
    }
    json_decref(sent);
    return rc;
}
