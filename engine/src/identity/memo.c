#include "identity/memo.h"

#include "base/error.h"
#include "value/value.h"
#include <string.h>

static void note(prov__memo *memo, const char *question, const char *answer)
{
    memo->answers = memo->answers ? memo->answers : json_object();
    (void)json_object_set_new_nocheck(memo->answers, question, json_string_nocheck(answer));
}

int prov__memo_ask(char **out, prov__memo *memo, const char *question, prov__answer_fn *ask,
                   void *context)
{
    const char *known;
    int rc;

    if (!memo)
        return ask(out, context);
    pthread_mutex_lock(&memo->guard);
    if ((known = json_string_value(json_object_get(memo->answers, question))))
        rc = (*out = strdup(known)) ? PROV_OK : prov__fail_memory();
    else if ((rc = ask(out, context)) == PROV_OK)
        note(memo, question, *out);
    pthread_mutex_unlock(&memo->guard);
    return rc;
}

static int know_nothing(char **out, void *unused)
{
    (void)out, (void)unused;
    return PROV_ENOTFOUND;
}

char *prov__memo_recall(prov__memo *memo, const char *question)
{
    char *answer = NULL;

    (void)prov__memo_ask(&answer, memo, question, know_nothing, NULL);
    return answer;
}

void prov__memo_note(prov__memo *memo, const char *question, const char *answer)
{
    pthread_mutex_lock(&memo->guard);
    note(memo, question, answer);
    pthread_mutex_unlock(&memo->guard);
}

void prov__memo_clear(prov__memo *memo)
{
    json_decref(memo->answers);
    memo->answers = NULL;
}
