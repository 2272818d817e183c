#include "pipeline/run/callbacks.h"

#include <prov/files.h>
#include <unistd.h>

#include "node/handle.h"

static void forward_notice(const char *message, void *context)
{
    prov__callbacks *callbacks = context;

    pthread_mutex_lock(&callbacks->lock);
    if (callbacks->notice)
        callbacks->notice(message, callbacks->context);
    pthread_mutex_unlock(&callbacks->lock);
}

static void forward_progress(const char *path, int64_t done, int64_t total, void *context)
{
    prov__callbacks *callbacks = context;

    pthread_mutex_lock(&callbacks->lock);
    if (callbacks->progress)
        callbacks->progress(path, done, total, callbacks->context);
    pthread_mutex_unlock(&callbacks->lock);
}

void prov__callbacks_redirect(prov__callbacks *callbacks, prov_store *store)
{
    callbacks->notice = store->core.notice;
    callbacks->progress = store->core.progress;
    callbacks->context = store->core.context;

    store->core.notice = forward_notice;
    store->core.progress = forward_progress;
    store->core.context = callbacks;
}

void prov__callbacks_restore(const prov__callbacks *callbacks, prov_store *store)
{
    store->core.notice = callbacks->notice;
    store->core.progress = callbacks->progress;
    store->core.context = callbacks->context;
}

prov_store_options prov__callbacks_store_options(prov__callbacks *callbacks)
{
    return (prov_store_options){
        .size = sizeof(prov_store_options),
        .notice = forward_notice,
        .progress = forward_progress,
        .context = callbacks,
    };
}

void prov__callbacks_report(prov__callbacks *callbacks, size_t index, prov_step_state state)
{
    pthread_mutex_lock(&callbacks->lock);
    prov__make_report(callbacks->make, index, state, NULL, NULL);
    pthread_mutex_unlock(&callbacks->lock);
}

typedef struct stream_replay {
    const prov_make_options *options;
    int stream;
} stream_replay;

static int pass_on(const void *bytes, size_t size, void *context)
{
    const stream_replay *replay = context;

    return replay->options->output(replay->stream, bytes, size, replay->options->context);
}

/* The caller holds the lock. */
static void replay_stream(const prov__callbacks *callbacks, int stream, prov_node *node,
                          prov_store *store)
{
    stream_replay replay = {.options = &callbacks->make->options, .stream = stream};

    if (!node)
        return;

    /* A report of progress would wait for the lock that this thread holds. */
    store->core.progress = NULL;
    (void)prov_node_stream(node, NULL, pass_on, &replay);
    store->core.progress = forward_progress;
}

void prov__callbacks_report_ending(prov__callbacks *callbacks, const prov__step_ending *ending,
                                   prov_store *store)
{
    pthread_mutex_lock(&callbacks->lock);
    replay_stream(callbacks, STDOUT_FILENO, ending->stdout_node, store);
    replay_stream(callbacks, STDERR_FILENO, ending->stderr_node, store);
    prov__make_report(callbacks->make, ending->index, ending->state, ending->message, ending->node);
    pthread_mutex_unlock(&callbacks->lock);
}
