#pragma once

#include "dsp/acquisition/aided_search.h"

#include <functional>
#include <future>
#include <map>
#include <optional>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Keeps looking for new and lost satellites on a second thread, at a bounded cost.
 *
 * In a replay each result is taken over at a fixed sample, waiting if need be, so the load
 * cannot change the outcome. Live, it is taken over whenever it is ready.
 */
class background_search
{
public:
    struct first_sky {
        std::vector<peak> peaks;
        bool vanished; //!< most peaks ended or began in the snapshot, as where samples are lost
    };

    /*! Gives the tracked signals as they are at a sample. */
    using tracked_signals = std::function<std::vector<peak>(int64_t)>;

    struct finds {
        std::vector<peak> peaks;
        int64_t at_sample = 0;
    };

    background_search(const receiver_config& config,
                      bool live,
                      tracked_signals tracked,
                      std::function<bool()> stop_requested);
    ~background_search();
    background_search(const background_search&) = delete;
    background_search& operator=(const background_search&) = delete;

    /*! Call with every slice, after tracking it. */
    finds step(const slice& samples);
    /*! From the first call on, it leaves the search for the receiver's clock to another signal. */
    void set_aid(search_aid aid, int64_t now_sample);
    /*! Its first look at the whole sky is over. */
    bool has_surveyed() const { return d_surveyed; }
    /*! Looks for every satellite on all cores, and waits for the result. */
    first_sky survey_now(const snapshot& points);
    void survey_again() { d_survey_due = true; }
    /*! Ends the search under way, which keeps what it has found so far. */
    void cancel();
    /*! The tracked signals may be stale, and a sweep would take their cross-correlation peaks for
     * satellites. */
    void suspend_sweep(int64_t now_sample);
    /*! Look for this satellite soon and near this Doppler. */
    void expect(int prn, double doppler_hz, int64_t now_sample);

private:
    struct expectation {
        double doppler_hz;
        int64_t due_sample;
        double retry_s;
    };

    /*! A sweep may also ask for expected satellites. */
    enum class purpose { expected, sweep, survey };

    /*! Satellites are tracked, and none is missing. */
    bool is_routine() const;
    /*! Half or more of the satellites that were lately tracked are gone. */
    bool is_depleted() const;
    /*! Those that had gone by the snapshot's end are looked for again. */
    std::vector<peak> still_there(const std::vector<peak>& peaks, int64_t now_sample);
    void plan(int64_t now_sample);
    void plan_sweep();
    doppler_range sweep_range() const;
    void launch(int64_t now_sample);
    finds collect(int64_t now_sample);
    search_result await_job();
    int64_t samples_in(double seconds) const;

    const receiver_config& d_config;
    bool d_live;
    tracked_signals d_tracked;
    std::function<bool()> d_stop_requested;
    std::map<int, expectation> d_expected;
    double d_credit = 0;
    double d_centre_hz = 0;
    int d_clear_count = 0;
    int d_fullest_count = 0;
    int64_t d_fullest_sample = 0;
    std::vector<int> d_sweep_order; //!< the first system's PRNs several times, the others' once
    std::size_t d_next_place = 0;
    std::optional<search_aid> d_aid;
    bool d_surveyed = false;
    int d_empty_sweeps = 0;
    bool d_survey_due;

    purpose d_purpose = purpose::expected;
    std::vector<search_request> d_requests;
    search_options d_options;
    std::optional<snapshot_builder> d_builder;
    int64_t d_sweep_resumes_sample = 0;
    int64_t d_snapshot_sample = 0;
    int64_t d_launch_sample = 0;
    bool d_interrupted = false;
    std::atomic<bool> d_cancelled = false;
    std::future<search_result> d_job;
};

} // namespace gr::gnss_integrity::dsp
