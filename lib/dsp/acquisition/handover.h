#pragma once

#include "dsp/acquisition/aided_search.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Carries the satellites of one band to the search of another, which runs on its own thread.
 *
 * A replay waits for the sky of the same moment, so the threads' pace cannot change the outcome.
 */
class handover
{
public:
    void publish(double time_s, search_aid aid);
    /*! Nothing more will come. */
    void close();
    /*! The first that was published at `time_s` or later, or else the last. It waits for that
     * until `give_up` says otherwise. */
    search_aid at(double time_s, const std::function<bool()>& give_up);

private:
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::pair<double, search_aid>> d_skies;
    bool d_closed = false;
};

} // namespace gr::gnss_integrity::dsp
