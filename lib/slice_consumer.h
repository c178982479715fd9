#pragma once

#include "dsp/input/slicer.h"

#include <gnuradio/block.h>

#include <optional>

namespace gr::gnss_integrity {

/*!
 * \brief The scheduler side of a block that reads raw antenna streams slice by slice.
 *
 * It turns a radio's tags into interruptions, and always holds one sample back until the
 * source has finished: the scheduler gives a block no other chance to flush its last item.
 */
class slice_consumer : virtual public gr::block
{
public:
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) final;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) final;

protected:
    explicit slice_consumer(const receiver_config& config);

    virtual void add_slice(const dsp::slice& samples) = 0;
    virtual bool wants_next_slice() const { return true; }
    /*! What to read even of a slice that is not wanted. */
    virtual dsp::slice_head wanted_head() const { return {}; }
    virtual void end_input() = 0;
    virtual bool has_item() const = 0;
    virtual void write_item(void* output) = 0;
    /*! For each further output that is connected. It comes before `write_item`. */
    virtual void write_further_item(std::size_t /*port*/, void* /*output*/) const {}
    /*! The source's clock at the first sample. */
    virtual void set_start_time(double /*seconds*/) {}

    /*! Whether the last read left over a frame of samples waiting, as a file does. */
    bool behind() const { return d_behind; }

private:
    using tag_iterator = std::vector<gr::tag_t>::const_iterator;

    struct time_stamp {
        uint64_t offset;
        uint64_t whole_s;
        double fraction_s;
    };

    int read(const gr_vector_const_void_star& input_items, int available);
    /*! All the tags of one sample. */
    void handle_tags(tag_iterator first, tag_iterator end);
    double lost_before(const gr::tag_t& time_tag);
    void flush_slice();

    double d_sample_rate_hz;
    dsp::slicer d_slicer;
    int d_frame_samples;
    bool d_behind = false;
    std::optional<time_stamp> d_stamp;
    std::optional<double> d_frequency_hz;
    bool d_ended = false;
};

} // namespace gr::gnss_integrity
