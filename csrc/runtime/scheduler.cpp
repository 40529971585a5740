#include "runtime/scheduler.hpp"

#include <algorithm>
#include <stdexcept>
#include <system_error>

namespace mvrc {

bool Job::ready() const {
  return !running_ && !cancelled_ && done_ < steps_ &&
         std::ranges::all_of(
             inputs_,
             [this](const Input& input) {
               return input.job->done_ >= std::min(done_ + input.lead, input.job->steps_);
             });
}

Scheduler::Scheduler(int threads, bool tracing) : tracing_(tracing) {
  try {
    for (int i = 1; i < threads; ++i) {
      workers_.emplace_back([this] {
        Lock lock(mutex_);
        work_until(lock, [] { return false; });
      });
    }
  } catch (const std::system_error&) {
    stop();
    throw std::invalid_argument("the system cannot start that many threads; lower --threads");
  }
}

void Scheduler::stop() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& worker : workers_) worker.join();
  workers_.clear();
  while (!queue_.empty()) retire(*queue_.back());
}

void Scheduler::submit(const std::shared_ptr<Job>& job) {
  const Lock lock(mutex_);
  job->id_ = submitted_++;
  queue_.insert(std::ranges::upper_bound(queue_, job->kind_, {}, &Job::kind_), job);
  if (tracing_) {
    auto& record = trace_.jobs.emplace_back();
    record.analysis = job->kind_ == Job::Kind::kAnalysis;
    for (const auto& input : job->inputs_) record.inputs.emplace_back(input.job->id_, input.lead);
    record_event(false, *job);
  }
  changed_.notify_one();
}

void Scheduler::wait(const Job& job) {
  Lock lock(mutex_);
  if (tracing_) record_event(true, job);
  work_until(lock, [&] { return job.done_ == job.steps_ || job.cancelled_; });
  last_event_ = Clock::now();
  if (failure_) std::rethrow_exception(failure_);
  if (job.done_ < job.steps_) throw std::logic_error("waiting for a job that was stopped");
}

void Scheduler::cancel(Job& job) {
  Lock lock(mutex_);
  job.cancelled_ = true;
  changed_.wait(lock, [&] { return !job.running_; });
  retire(job);
}

Trace Scheduler::trace() {
  const Lock lock(mutex_);
  return trace_;
}

template <class Finished>
void Scheduler::work_until(Lock& lock, Finished finished) {
  std::shared_ptr<Job> job;
  while (!stopping_ && !finished()) {
    if (!job || !job->ready()) {  // staying with a job keeps its data in this core's cache
      const auto next = std::ranges::find_if(queue_, &Job::ready);
      job = next == queue_.end() ? nullptr : *next;
    }
    if (job) {
      run_one_step(lock, *job);
    } else {
      changed_.wait(lock);
    }
  }
}

void Scheduler::run_one_step(Lock& lock, Job& job) {
  job.running_ = true;
  lock.unlock();
  const auto start = Clock::now();
  std::exception_ptr failure;
  try {
    job.run_step(job.done_);
  } catch (...) {
    failure = std::current_exception();
  }
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  lock.lock();
  job.running_ = false;
  job.seconds_ += seconds;
  if (tracing_) trace_.jobs[job.id_].step_seconds.push_back(seconds);
  if (failure) {
    failure_ = failure;
    stopping_ = true;
  } else if (++job.done_ == job.steps_) {
    retire(job);
  }
  changed_.notify_all();
}

void Scheduler::retire(Job& job) {
  job.inputs_.clear();
  std::erase_if(queue_, [target = &job](const auto& queued) { return queued.get() == target; });
}

void Scheduler::record_event(bool waits, const Job& job) {
  const auto now = Clock::now();
  trace_.events.push_back({waits, job.id_, std::chrono::duration<double>(now - last_event_).count()});
  last_event_ = now;
}

}  // namespace mvrc
