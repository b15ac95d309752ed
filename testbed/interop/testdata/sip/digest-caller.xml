<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call with a password">
  <send retrans="500"><![CDATA[
    {{template "invite" 1}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv response="401" auth="true"/>
  <send><![CDATA[
    ACK{{template "first" 1}}
    [last_To:]
    CSeq: 1 ACK
    {{- template "empty"}}]]></send>
  <send retrans="500"><![CDATA[
    {{template "invite" 2}}
    [authentication username=carrier password=inward]
    {{- template "sdp" 1}}

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true"/>
  {{template "ack" 2}}
  {{template "bye" 3}}
</scenario>
