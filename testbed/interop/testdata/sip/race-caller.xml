<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Cancel a call that has just been answered">
  <send retrans="500"><![CDATA[
    {{template "invite" 1}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true"/>
  <send retrans="500"><![CDATA[
    CANCEL{{template "first" 1}}
    To: <sip:[service]@[remote_ip]>
    CSeq: 1 CANCEL
    {{- template "empty"}}]]></send>
  <recv response="200"/>
  {{template "ack" 1}}
  {{template "bye" 2}}
</scenario>
