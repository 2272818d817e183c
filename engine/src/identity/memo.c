#include "identity/memo.h"

#include <string.h>

#include "base/error.h"

/* These two need the guard. */

static const char *look_up(const prov__memo *memo, const char *question)
{
    return json_string_value(json_object_get(memo->answers, question));
}

static void remember(prov__memo *memo, const char *question, const char *answer)
{
    if (!memo->answers)
        memo->answers = json_object();
    (void)json_object_set_new_nocheck(memo->answers, question, json_string_nocheck(answer));
}

int prov__memo_ask(char **out, prov__memo *memo, const char *question, prov__answer_fn *ask,
                   void *context)
{
    int rc;

    if (!memo)
        return ask(out, context);

    pthread_mutex_lock(&memo->guard);
    const char *known = look_up(memo, question);
    if (known) {
        *out = strdup(known);
        rc = *out ? PROV_OK : prov__fail_memory();
    } else {
        rc = ask(out, context);
        if (rc == PROV_OK)
            remember(memo, question, *out);
    }
    pthread_mutex_unlock(&memo->guard);
    return rc;
}

char *prov__memo_recall(prov__memo *memo, const char *question)
{
    if (!memo)
        return NULL;

    pthread_mutex_lock(&memo->guard);
    const char *known = look_up(memo, question);
    char *answer = known ? strdup(known) : NULL;
    pthread_mutex_unlock(&memo->guard);
    return answer;
}

void prov__memo_note(prov__memo *memo, const char *question, const char *answer)
{
    pthread_mutex_lock(&memo->guard);
    remember(memo, question, answer);
    pthread_mutex_unlock(&memo->guard);
}

void prov__memo_clear(prov__memo *memo)
{
    json_decref(memo->answers);
    memo->answers = NULL;
}
